"""`predict`: k_eff, heat leak and boil-off of any insulation."""
