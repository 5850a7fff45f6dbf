"""One specimen's parameters from its points."""
