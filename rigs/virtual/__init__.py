"""The virtual dewar, and simulated instruments that read it."""
