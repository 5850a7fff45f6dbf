"""What users do: log a run, read archives, reduce them, and report."""

import lazy_loader

# `boiloff --help` imports this package, and must not wait for pandas.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
