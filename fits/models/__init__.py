"""What each kind of insulation conducts: pure functions, and an `Insulation` that binds them."""
