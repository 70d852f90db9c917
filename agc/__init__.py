"""Algebraic error-correcting codes: Reed-Solomon, BCH, Goppa, Justesen, and codes on curves.

Start with `agc.code`, which gives an `agc.Code` for a name:

>>> import agc
>>> agc.code("rs:n=7,k=3").encode([2, 7, 3]).tolist()
[2, 7, 3, 3, 6, 7, 6]
"""

from typing import TYPE_CHECKING

from agc.support import moved_modules
from agc.support.errors import AgcError

if TYPE_CHECKING:
    from agc.api import Code, Result, code
else:
    # Every command imports this file, and none needs api/. So its names are fetched on first use.

    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module 'agc' has no attribute {name!r}")
        from agc import api

        return getattr(api, name)

    def __dir__():
        return sorted({*globals(), *__all__})


__all__ = ["AgcError", "Code", "Result", "code"]
__version__ = "1.0.0"

moved_modules.install()
