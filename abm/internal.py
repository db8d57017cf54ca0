"""All that `scenarios` may take from this package, besides its public names.

It is not for users' programs: these names change without notice. `internal.pyi` lists them.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub("abm", __file__)
