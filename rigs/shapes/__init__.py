"""The shapes that a gap may have: one class each, in plain SI numbers."""
