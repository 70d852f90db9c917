"""The options of agc identify."""

from __future__ import annotations

from agc.commands import console
from agc.commands.options import shared
from agc.commands.options.declaring import PATH, Argument, Options, count, flag
from agc.io.pipes import STANDARD
from agc.support.errors import AgcError


class IdentifyOptions(Options):
    path: Argument[str] = Argument(type=PATH, default=STANDARD, metavar="[FILE]")
    length = count(
        "--length",
        least=1,
        metavar="N",
        help="The input is binary, with N bytes from the start of one word to the start of the next.",
    )
    is_hex = flag("--hex", help="The input is hex text, with one word on each line. This is the default.")
    is_decimal = flag("--dec", help="The input is decimal text, with one word on each line.")
    as_json = shared.JSON

    def after_parsing(self) -> None:
        if bool(self.length) + self.is_hex + self.is_decimal > 1:
            raise AgcError("--length, --hex and --dec each name a form of the input; give one of them")
        console.explain_first_run()
