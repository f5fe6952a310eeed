"""All that a plugin may import. The names are listed in api.pyi and load on first use."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub("diarena", __file__)
