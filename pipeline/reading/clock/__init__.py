"""Columns to a time axis."""
