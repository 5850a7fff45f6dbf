"""One step's limit, and whether it has been reached."""
