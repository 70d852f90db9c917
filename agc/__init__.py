"""Algebraic error-correcting codes: Reed-Solomon, BCH, Goppa, Justesen, and codes on curves.

`agc.encode` and `agc.decode` turn bytes into a container that survives damage, and back.
`agc.open` does the same as a stream. `agc.protect`, `agc.verify` and `agc.repair` guard files
where they lie. `agc.split` and `agc.join` turn a file into shards, of which some may be lost,
and back. For single words, `agc.code` gives an `agc.Code` for a name, and `agc.curve` gives
an `agc.Curve`, with its places and its functions. `agc.identify` finds the code of some
words, and `agc.simulate` measures how often a code fails.

>>> import agc
>>> agc.decode(agc.encode(b"some data"))
b'some data'
>>> agc.code("rs:n=7,k=3").encode([2, 7, 3]).tolist()
[2, 7, 3, 3, 6, 7, 6]
"""

from typing import TYPE_CHECKING

from agc.support import moved_modules
from agc.support.errors import AgcError, AgcWarning, KernelError

if TYPE_CHECKING:
    from agc.api import Code, Result, code
    from agc.api.codecs import Codec, Decoded, codec
    from agc.api.containers import DataLost, decode, encode
    from agc.api.curves import Curve, Function, Place, PrincipalDivisor, curve
    from agc.api.files import FileReport, Protected, Report, Undone, protect, repair, verify
    from agc.api.identify import Identified, identify
    from agc.api.shard_files import ShardReport, join, repair_shards, split, verify_shards
    from agc.api.shards import Shards, shards
    from agc.api.simulate import Simulated, simulate
    from agc.api.streams import open as open
else:
    # Every command imports this file, and none needs api/. So each name is fetched from its module on first use.
    _NAMES_BY_MODULE = {
        "agc.api": ["Code", "Result", "code"],
        "agc.api.codecs": ["Codec", "Decoded", "codec"],
        "agc.api.containers": ["DataLost", "decode", "encode"],
        "agc.api.curves": ["Curve", "Function", "Place", "PrincipalDivisor", "curve"],
        "agc.api.identify": ["Identified", "identify"],
        "agc.api.shard_files": ["ShardReport", "join", "repair_shards", "split", "verify_shards"],
        "agc.api.shards": ["Shards", "shards"],
        "agc.api.simulate": ["Simulated", "simulate"],
        "agc.api.streams": ["open"],
        "agc.api.files": ["FileReport", "Protected", "Report", "Undone", "protect", "repair", "verify"],
    }

    def __getattr__(name):
        from importlib import import_module

        for module, names in _NAMES_BY_MODULE.items():
            if name in names:
                return getattr(import_module(module), name)
        raise AttributeError(f"module 'agc' has no attribute {name!r}")

    def __dir__():
        return sorted({*globals(), *__all__, "open"})


# `open` is left out, or `from agc import *` would hide the built-in one.
__all__ = [
    "AgcError",
    "AgcWarning",
    "Code",
    "Codec",
    "Curve",
    "DataLost",
    "Decoded",
    "FileReport",
    "Function",
    "Identified",
    "KernelError",
    "Place",
    "PrincipalDivisor",
    "Protected",
    "Report",
    "Result",
    "ShardReport",
    "Shards",
    "Simulated",
    "Undone",
    "code",
    "codec",
    "curve",
    "decode",
    "encode",
    "identify",
    "join",
    "protect",
    "repair",
    "repair_shards",
    "shards",
    "simulate",
    "split",
    "verify",
    "verify_shards",
]
__version__ = "1.2.0"

moved_modules.install()
