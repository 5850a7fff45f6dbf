"""The fit of conduction in the gap to a whole run, and the points that it gives."""
