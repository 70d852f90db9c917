"""Where numba may cache the code that galois compiles on import."""

import os
import pwd
from pathlib import Path

import numba
import pytest
from numba.core import caching, config

from agc.kernels import galois_import


def one():
    return 1


@pytest.fixture
def place(monkeypatch, tmp_path):
    """Gives the folder in which a stand-in for galois caches its code, or None. Its own folder is read-only."""
    locators = [caching.UserProvidedCacheLocator, caching.UserWideCacheLocator]
    monkeypatch.setattr(caching.CacheImpl, "_locator_classes", locators)
    monkeypatch.setattr(config, "CACHE_DIR", "")
    monkeypatch.setattr(galois_import, "import_module", lambda name: numba.njit(cache=True)(one))
    monkeypatch.setattr(galois_import, "_forget_partial_import", lambda: None)
    for variable in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.delenv(variable, raising=False)
    monkeypatch.setattr(pwd, "getpwuid", {}.__getitem__)
    monkeypatch.chdir(tmp_path)
    return lambda: galois_import.import_galois().stats.cache_path


def test_without_a_home_nothing_is_cached(place):
    assert place() is None
    assert not os.listdir()


@pytest.mark.parametrize("which", ["folder", "entry"])
def test_a_cache_that_others_can_write_is_not_used(place, monkeypatch, tmp_path, which):
    monkeypatch.setenv("HOME", str(tmp_path))
    folder = Path(place())
    assert folder.is_relative_to(tmp_path)
    (folder / "one.nbi").touch()
    (folder if which == "folder" else folder / "one.nbi").chmod(0o777)
    assert place() is None
