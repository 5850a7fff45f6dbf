"""The error that models and fits raise."""


class ModelError(ValueError):
    """A model or fit was given values that it cannot work with."""
