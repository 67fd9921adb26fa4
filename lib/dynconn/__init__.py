"""Who drives whom in short, noisy multichannel data.

Times are seconds and frequencies Hz. Pair axes are (target, source): element [i, j] is j acting
on i. A function's module is imported when the function is first used; `__init__.pyi` lists them.
"""

import lazy_loader

from dynconn.moved import forward_moved_modules

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
forward_moved_modules()
