"""`fit`: a specimen's parameters from its points."""
