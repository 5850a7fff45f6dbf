"""What a cell holds: a number, a stamp, a marker or text."""
