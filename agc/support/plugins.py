"""This module finds and loads what other packages register under an entry-point group."""

from __future__ import annotations

import contextlib
import os
import sys
from functools import cache
from importlib import import_module

from agc.support.errors import AgcError


def _may_be_registered(group: str) -> bool:
    """Return False only if no installed package names the group. This is far quicker than importlib.metadata."""
    for folder in sys.path:
        if os.path.isfile(folder):  # an archive, which only importlib can look into
            return True
        with contextlib.suppress(OSError):
            packages = [name for name in os.listdir(folder or ".") if name.endswith((".dist-info", ".egg-info"))]
            if any(_mentions(os.path.join(folder, package, "entry_points.txt"), group) for package in packages):
                return True
    return False


def _mentions(path: str, text: str) -> bool:
    try:
        with open(path, "rb") as file:
            return text.encode() in file.read()
    except OSError:
        return False


@cache
def registered(group: str) -> dict[str, str]:
    """Return the entry points of the group: from each name, in lower case, to its target "module:attribute"."""
    if not _may_be_registered(group):
        return {}
    from importlib import metadata

    return {point.name.lower(): point.value for point in metadata.entry_points(group=group)}


def load(name: str, target: str) -> object:
    """Return what the target "module:attribute" of the entry point `name` stands for."""
    module, _, attribute = target.partition(":")
    try:
        return getattr(import_module(module), attribute)
    except (ImportError, AttributeError) as error:
        raise AgcError(f"the plugin for '{name}' does not load ({error}); repair or remove its package") from error
