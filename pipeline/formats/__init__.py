"""Our own files, each with its one schema."""
