"""The options of agc corrupt."""

from __future__ import annotations

from agc.commands.files.selection import Selection
from agc.commands.options import shared, values
from agc.commands.options.declaring import PATH, Argument, Group, Heading, Options, count, parsed, path
from agc.commands.options.device import Device
from agc.io.pipes import STANDARD
from agc.support.errors import AgcError


class Damage(Options):
    """The damage to do. What was not asked for is None."""

    rate = parsed(
        "--rate",
        values.rate,
        metavar="P",
        help="Change each byte with the chance P, such as 0.03 or 3%. With --raw, change each symbol with that chance.",
    )
    errors = count("--errors", metavar="T", help="Change exactly T symbols in every word.")
    erasures = count(
        "--erasures", metavar="E", help="Erase exactly E symbols in every word. In text, each of them becomes a ?."
    )
    bursts = parsed(
        "--burst",
        values.bursts,
        metavar="SIZE[,COUNT]",
        help="Change every byte in COUNT stretches of SIZE bytes, by default in one. A SIZE is written like 4K, or "
        "like 2% of the input.",
    )
    drop = parsed(
        "--drop",
        values.size,
        metavar="SIZE",
        help="Delete one stretch of this size, so that all the bytes after it shift.",
    )
    truncate = parsed("--truncate", values.size, metavar="SIZE", help="Cut this much off the end.")

    @property
    def has_counts(self) -> bool:
        """Whether some of it is counted in each word."""
        return self.errors is not None or self.erasures is not None

    @property
    def has_stretches(self) -> bool:
        """Whether some of it hits whole stretches of the file."""
        return self.bursts is not None or self.drop is not None or self.truncate is not None


class CorruptOptions(Options):
    file: Argument[str] = Argument(type=PATH, default=STANDARD)

    kinds = Heading("The damage (give at least one kind)")
    damage = Group(Damage)
    seed = count("--seed", metavar="S", help="Seed the random choices, so that each run does the same damage.")
    erasure_map = path(
        "--erasure-map",
        help="Binary words have no ? to mark an erasure, so with --raw --erasures, write down in FILE where they "
        "are. decode takes that file.",
    )

    words = Heading("The input and the output")
    code_name = shared.CODE
    output = shared.OUTPUT
    form = Group(shared.Form)
    device = Group(Device)
    common = Group(shared.Common)

    def after_parsing(self) -> None:
        self.device.require_raw(self.form)
        damage = self.damage
        if damage.rate is None and not damage.has_counts and not damage.has_stretches:
            raise AgcError("no damage was asked for; give --rate, --errors, --erasures, --burst, --drop or --truncate")
        erases_binary_words = damage.erasures and self.form.is_raw and not self.form.is_text
        if self.erasure_map and not erases_binary_words:
            raise AgcError(
                "--erasure-map records the --erasures of raw binary words; add those options or leave it out"
            )

    def selection(self) -> Selection:
        return Selection(paths=(self.file,), output=self.output, force=self.common.force, quiet=self.common.quiet)
