"""`check`: a rig file, and the instruments that it names."""
