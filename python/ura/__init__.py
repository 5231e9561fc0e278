"""Massive unsourced random access: NumPy in, NumPy out."""

import lazy_loader

__version__ = "0.1.0"

# SciPy takes a while to load, and a command that only prints help or refuses a file needs none.
# So each name of __init__.pyi is loaded when it is first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
