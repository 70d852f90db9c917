"""The options of agc params."""

from __future__ import annotations

import click

from agc.commands.options import shared
from agc.commands.options.declaring import Argument, Option, Options, flag


class ParamsOptions(Options):
    bare_names: Argument[tuple[str, ...]] = Argument(nargs=-1, metavar="[CODE]...", shell_complete=shared.complete_code)
    # The other commands take their code after -c, so that habit works here too.
    flagged_names: Option[tuple[str, ...]] = Option("-c", "--code", multiple=True, hidden=True)
    matrix: Option[str | None] = Option(
        "--matrix", type=click.Choice(["generator", "check"], case_sensitive=False), help="Print this matrix."
    )
    is_hex = flag("--hex", help="Print the matrix in hex.")
    encoder = shared.ENCODER
    as_json = shared.JSON

    @property
    def code_names(self) -> tuple[str, ...]:
        return self.bare_names + self.flagged_names

    @property
    def base(self) -> int:
        """The base in which a matrix is printed."""
        return 16 if self.is_hex else 10
