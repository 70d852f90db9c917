"""The options of agc points."""

from __future__ import annotations

from agc.commands.options import shared
from agc.commands.options.declaring import Argument, Options, flag


class PointsOptions(Options):
    name: Argument[str] = Argument(metavar="CURVE", shell_complete=shared.complete_code)
    plot = flag("--plot", help="Draw them in the terminal.")
    as_json = shared.JSON
