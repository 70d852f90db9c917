"""Importing galois, even where its own cache of compiled code is damaged, unsafe or cannot be written."""

from __future__ import annotations

import errno
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from types import ModuleType

from agc.kernels.loading import require_executable_memory
from agc.support import trust


def import_galois() -> ModuleType:
    """Return the galois module.

    On import, galois has numba cache compiled code. If that cache is damaged or there is no directory for it, the
    import fails, with an exception that depends on the cause.
    """
    require_executable_memory()
    import numba

    try:
        return _import_with_safe_cache()
    except Exception:
        _forget_partial_import()
        with _replaced(type(numba.njit(lambda: None)), "enable_caching", lambda dispatcher: None):
            return import_module("galois")


def _import_with_safe_cache() -> ModuleType:
    """Import galois by way of numba's private names. If they have changed this raises, and galois gets no cache."""
    from numba.core import caching

    ensure_writable_directory = caching._CacheLocator.ensure_cache_path

    def ensure_safe_directory(locator: caching._CacheLocator) -> None:
        """Raise OSError for an unsafe cache, since numba runs what it finds there. It then tries its next place."""
        directory = locator.get_cache_path()
        if directory.startswith("~"):  # numba would take that for a name in the current directory
            raise OSError(errno.ENOENT, "There is no home directory")
        for entry in trust.make_folder(Path(directory)).glob("*.nb[ic]"):
            trust.check(entry, entry.lstat())
        ensure_writable_directory(locator)

    with _replaced(caching._CacheLocator, "ensure_cache_path", ensure_safe_directory):
        return import_module("galois")


@contextmanager
def _replaced(owner: type, name: str, method: object) -> Iterator[None]:
    original = getattr(owner, name)
    setattr(owner, name, method)
    try:
        yield
    finally:
        setattr(owner, name, original)


def _forget_partial_import() -> None:
    for name in list(sys.modules):
        if name.partition(".")[0] == "galois":
            del sys.modules[name]
