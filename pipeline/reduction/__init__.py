"""Log → SI readings → bins → series → steps → points, as pure functions."""
