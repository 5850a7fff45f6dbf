"""The error that models and fits raise."""

from fits.messages import Refusal


class ModelError(Refusal):
    """A model or fit was given values that it cannot work with."""
