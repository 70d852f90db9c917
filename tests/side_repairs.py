"""A small protected set, for the tests of how a repair behaves."""

import os
import warnings
from pathlib import Path

import numpy as np
from side_sets import snapshot, write_tree

from agc.codes import registry
from agc.formats.side_file.protect import protect
from agc.formats.side_file.repair import repair, verify
from agc.formats.side_file.undo import undo
from agc.formats.side_file.update import update

CODE = "rs:n=255,k=223"


def noise(size, seed=0):
    return np.random.default_rng([size, seed]).bytes(size)


class SmallSet:
    """`files` stand in base/set, with the permissions in `modes`. The parity covers about a seventh of them."""

    def __init__(self, base, files, modes=None, **options):
        self.base = Path(base)
        self.root = self.base / "set"
        self.side = self.base / "set.agp"
        write_tree(self.root, files)
        for name, mode in (modes or {}).items():
            (self.root / name).chmod(mode)
        protect([str(self.root)], code=registry.code(CODE), **options)
        self.before = snapshot(self.root)
        self.side_before = self.side.read_bytes()

    def __truediv__(self, name):
        return self.root / name

    def verify(self, **options):
        return verify(str(self.side), **options)

    def repair(self, **options):
        return repair(str(self.side), **options)

    def update(self, **options):
        return update(str(self.side), **options)

    def undo(self):
        return undo(str(self.side))

    def state(self):
        """All that an undo must bring back."""
        return {name: state for name, state in snapshot(self.base).items() if not name.startswith("set.agp.undo")}

    def states(self):
        """Of all that is not intact."""
        return {each.file.removeprefix("set/"): each.state for each in self.verify().files if each.state != "intact"}

    def assert_restored(self, but_for=()):
        assert {name: state for name, state in snapshot(self.root).items() if name not in but_for} == self.before
        assert self.side.read_bytes() == self.side_before
        assert set(os.listdir(self.base)) - {"set.agp.undo"} == {"set", "set.agp"}

    def assert_repairs(self, but_for=(), **options):
        report = self.repair(**options)
        assert report.ok, report
        self.assert_restored(but_for)


def in_a_child(work):
    """The exit status of a fork that does this work: 0, or 1 if it raises."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # the threads of the pools are idle
        child = os.fork()
    if child == 0:
        status = 1
        try:
            work()
            status = 0
        finally:
            os._exit(status)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
