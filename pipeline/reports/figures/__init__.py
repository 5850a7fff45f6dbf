"""The figures of fits and predictions."""
