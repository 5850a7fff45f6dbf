"""A log's columns as trusted SI series on one time axis."""
