"""The full space-time traffic state of a road, from whatever was measured on it.

Only the names in `__all__` are public. `__init__.pyi` lists them, and each loads on first use.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
