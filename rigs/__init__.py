"""What a test is: the rig and specimen files, units, geometry, cryogens, the virtual dewar."""

import lazy_loader

# A module that needs only `rigs.errors` must not wait for numpy and pydantic.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
