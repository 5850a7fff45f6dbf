"""A run while it is being recorded: its state, and the page that shows it."""
