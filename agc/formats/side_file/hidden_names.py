"""The names under which a repair keeps files. They are the same in every run, so it finds what a killed one left."""

from __future__ import annotations

import os

from blake3 import blake3

from agc.formats.side_file.places import joined, parent_of


def unfinished_name(name: str) -> str:
    """Where a file is written until it is complete."""
    return _beside(name, ".tmp")


def parked_name(name: str) -> str:
    """Where a moved file waits for its own name to become free."""
    return _beside(name, ".moving")


def _beside(name: str, suffix: str) -> str:
    return joined(parent_of(name), f".agc-{blake3(os.fsencode(name)).hexdigest(6)}{suffix}")
