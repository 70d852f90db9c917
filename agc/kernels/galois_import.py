"""Importing galois where its own cache of compiled code is damaged or cannot be written."""

import sys
from importlib import import_module
from typing import Any


def import_galois() -> Any:
    """On import, galois caches compiled code, and fails if that cache is damaged or cannot be written."""
    try:
        return import_module("galois")
    except Exception:
        dispatcher: Any = import_module("numba.core.dispatcher").Dispatcher

        for name in [name for name in sys.modules if name.partition(".")[0] == "galois"]:
            del sys.modules[name]
        usual, dispatcher.enable_caching = dispatcher.enable_caching, lambda self: None
        try:
            return import_module("galois")
        finally:
            dispatcher.enable_caching = usual
