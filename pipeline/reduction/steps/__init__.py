"""Where the conditions are held, and what disturbs them."""
