"""Where the conditions are held."""
