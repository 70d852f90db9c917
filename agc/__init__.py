"""Algebraic error-correcting codes: Reed-Solomon, BCH, Goppa, Justesen, and codes on curves.

Start with `agc.code`, which gives an `agc.Code` for a name:

>>> import agc
>>> agc.code("rs:n=7,k=3").encode([2, 7, 3]).tolist()
[2, 7, 3, 3, 6, 7, 6]
"""

from agc.api.code import Code, code
from agc.codes.arrays import Result
from agc.support import moved_modules
from agc.support.errors import AgcError

__all__ = ["AgcError", "Code", "Result", "code"]
__version__ = "1.0.0"

moved_modules.install()
