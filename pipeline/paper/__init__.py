"""What goes into a paper: its tables, its paragraph of methods and its references."""
