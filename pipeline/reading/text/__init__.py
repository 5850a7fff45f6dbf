"""Lines of text to named columns."""
