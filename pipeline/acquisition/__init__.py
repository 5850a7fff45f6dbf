"""Logging a live or a virtual rig into a run file."""
