"""Importing galois, even where its own cache of compiled code is damaged or cannot be written."""

from __future__ import annotations

import sys
from importlib import import_module
from types import ModuleType


def import_galois() -> ModuleType:
    """The galois module.

    On import, galois has numba cache compiled code. If that cache is damaged or cannot be written, the import fails,
    with an exception that depends on the damage.
    """
    try:
        return import_module("galois")
    except Exception:
        _forget_partial_import()
        return _import_without_caching()


def _forget_partial_import() -> None:
    for name in list(sys.modules):
        if name.partition(".")[0] == "galois":
            del sys.modules[name]


def _import_without_caching() -> ModuleType:
    from numba.core.dispatcher import Dispatcher

    enable_caching = Dispatcher.enable_caching
    Dispatcher.enable_caching = lambda self: None  # type: ignore[method-assign]
    try:
        return import_module("galois")
    finally:
        Dispatcher.enable_caching = enable_caching  # type: ignore[method-assign]
