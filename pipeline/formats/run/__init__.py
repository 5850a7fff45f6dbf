"""The run file: its header, its rows, and the one writer that may append to it."""
