"""The options of agc verify."""

from __future__ import annotations

from agc.commands.options import shared
from agc.commands.options.declaring import Group, Options, flag


class VerifyOptions(Options):
    deep = flag("--deep", help="Recompute a side file's parity too.")
    base = shared.BASE
    memory = shared.MEMORY
    decoder = shared.DECODER
    erasure_map = shared.ERASURE_MAP
    files = Group(shared.ManyFiles)

    def after_parsing(self) -> None:
        self.files.erasure_map = self.erasure_map
