"""Instruments in software. They speak the same bytes, so the real drivers run against them."""
