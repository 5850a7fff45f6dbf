"""One module for each family of instruments, with no I/O in it."""
