"""agc corrupt."""

from __future__ import annotations

from contextlib import nullcontext
from functools import partial
from typing import TYPE_CHECKING

from agc.commands import options
from agc.commands.declaring import PATH, Argument, CommandOptions, Heading, OptionGroup, count, parsed, path
from agc.commands.device import DeviceOptions
from agc.commands.outcomes import Outcome, Selection
from agc.io.pipes import STANDARD, Source
from agc.support.errors import AgcError

if TYPE_CHECKING:
    from agc.commands.file_run import FileRun
    from agc.io.output import Output


class DamageOptions(CommandOptions):
    rate = parsed(
        "--rate",
        options.rate,
        metavar="P",
        help="Change each byte with the chance P, such as 0.03 or 3%. With --raw, change each symbol with that chance.",
    )
    errors = count("--errors", metavar="T", help="Change exactly T symbols in every word.")
    erasures = count(
        "--erasures", metavar="E", help="Erase exactly E symbols in every word. In text, each of them becomes a ?."
    )
    bursts = parsed(
        "--burst",
        options.bursts,
        metavar="SIZE[,COUNT]",
        help="Change every byte in COUNT stretches of SIZE bytes, by default in one. A SIZE is written like 4K, or "
        "like 2% of the input.",
    )
    drop = parsed(
        "--drop",
        options.size,
        metavar="SIZE",
        help="Delete one stretch of this size, so that all the bytes after it shift.",
    )
    truncate = parsed("--truncate", options.size, metavar="SIZE", help="Cut this much off the end.")


class CorruptOptions(CommandOptions):
    file: Argument[str] = Argument(type=PATH, default=STANDARD)

    kinds = Heading("The damage (give at least one kind)")
    damage = OptionGroup(DamageOptions)
    seed = count("--seed", metavar="S", help="Seed the random choices, so that each run does the same damage.")
    erasure_map = path(
        "--erasure-map",
        help="Binary words have no ? to mark an erasure, so with --raw --erasures, write down in FILE where they "
        "are. decode takes that file.",
    )

    words = Heading("The input and the output")
    code_name = options.CODE
    output = options.OUTPUT
    form = OptionGroup(options.Form)
    device = OptionGroup(DeviceOptions)
    common = OptionGroup(options.Common)

    def after_parsing(self) -> None:
        self.device.require_raw(self.form)
        damage = self.damage
        kinds = (damage.rate, damage.errors, damage.erasures, damage.bursts, damage.drop, damage.truncate)
        if all(kind is None for kind in kinds):
            raise AgcError("no damage was asked for; give --rate, --errors, --erasures, --burst, --drop or --truncate")
        erases_binary_words = damage.erasures and self.form.is_raw and not self.form.is_text
        if self.erasure_map and not erases_binary_words:
            raise AgcError(
                "--erasure-map records the --erasures of raw binary words; add those options or leave it out"
            )


def run(options: CorruptOptions) -> int:
    from agc.commands.file_run import FileRun

    common = options.common
    selection = Selection(paths=(options.file,), output=options.output, force=common.force, quiet=common.quiet)
    files = FileRun(selection, to_stdout=True)
    return files.finish(files.work_on_each("damaging", partial(_corrupt_file, options, files)))


def _corrupt_file(options: CorruptOptions, files: FileRun, source: Source) -> Outcome:
    from agc.api.damage import DamagePlan, damaged_file, damaged_words

    asked = options.damage
    damage = DamagePlan(
        asked.rate, asked.errors, asked.erasures, asked.bursts, asked.drop, asked.truncate, options.seed
    )
    with (
        files.destinations.open(source) as output,
        files.destinations.open_extra(options.erasure_map, source) if options.erasure_map else nullcontext() as extra,
    ):
        if options.form.is_raw:
            from agc.api.codecs import codec

            _refuse_terminal(options, output, options.form.is_text)
            words = codec(**options.device.keywords(options.code_name, options.form))
            output.write_promptly(damaged_words(source, words, damage, extra.write if extra else None))
        else:
            pieces, is_hex = damaged_file(source, damage, options.form.is_hex)
            _refuse_terminal(options, output, is_hex or options.form.is_text)
            output.write_all(pieces)
        if extra:
            extra.keep()
        output.keep()
    return Outcome(source.path)


def _refuse_terminal(options: CorruptOptions, output: Output, is_text: bool) -> None:
    if output.is_terminal and not is_text and not options.common.force:
        raise AgcError("binary output would go to the terminal; redirect it, or use -o")
