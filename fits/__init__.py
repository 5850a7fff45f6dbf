"""What insulation does: models, materials, reference data and the fits. Everything is in SI."""

import lazy_loader

# Every command imports this package, and lmfit alone takes over a second.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
