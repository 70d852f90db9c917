"""`agc identify` finds the code and the options that decode some words."""

from __future__ import annotations

import json
import os
import sys
import textwrap
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING

from agc.commands import console, options, status
from agc.commands.console import counted
from agc.commands.declaring import PATH, Argument, CommandOptions, count, flag, path
from agc.io.output import Output, identity_at
from agc.io.pipes import STANDARD, open_source
from agc.support.errors import AgcError

if TYPE_CHECKING:
    from agc.api.identify import Identified, Sample

_ENOUGH_WORDS = 6
_WIDTH = 80
_LABEL_WIDTH = 12
_JSON_KEYS = ("code", "flags", "other_names", "command", "log10_chance", "words", "overall", "offset")
_KEYS_OF_A_DUMP = ("device", "unsettled")
_DOUBTS: dict[str | None, str] = {
    "end": "The checks cannot show which end of a word holds the parity.",
    "marker": "The constant first bytes may be a marker, or they may be data.",
    "size": "More words would settle the size of the code.",
    "mask": "The CCSDS randomiser is a codeword, so no check can show it.",
}


class IdentifyOptions(CommandOptions):
    source: Argument[str] = Argument(type=PATH, default=STANDARD, metavar="[FILE]")
    length = count(
        "--length",
        least=1,
        metavar="N",
        help="The input is binary, with N bytes from the start of one word, or page of a NAND dump, to the next.",
    )
    is_hex = flag("--hex", help="The input is hex text, with one word on each line. This is the default.")
    is_decimal = flag("--dec", help="The input is decimal text, with one word on each line.")
    save = path("--save", help="Write the answer to FILE as a device file.")
    force = flag("-f", "--force", help="Replace that file if it exists already.")
    as_json = options.JSON

    def after_parsing(self) -> None:
        if bool(self.length) + self.is_hex + self.is_decimal > 1:
            raise AgcError("--length, --hex and --dec each name a form of the input; give one of them")
        if self.save == STANDARD:
            raise AgcError("the answer goes to standard output; give --save the name of a file")
        console.explain_first_run()


def run(options: IdentifyOptions) -> int:
    from agc.api.identify import search

    if os.path.isdir(options.source):
        raise AgcError(f"{options.source} is a directory; name a file of words")
    name = None if options.source == STANDARD else options.source
    with open_source(STANDARD) if name is None else open(name, "rb") as source, _output(options) as output:
        with console.progress_bar(quiet=False) as progress:
            answers, sample = search(source, options.length, options.is_decimal, progress, name, options.save)
        if not answers:
            print(_wrapped("agc: ", " ".join(_why_nothing_fits(sample)), indent=0), file=sys.stderr)
            return status.LOST
        if options.as_json:
            for answer in answers:
                keys = _JSON_KEYS + _KEYS_OF_A_DUMP * answer.is_dump
                print(json.dumps({key: getattr(answer, key) for key in keys}))
        else:
            _show(answers, sample, options.save)
        if output:
            if (device := answers[0].device) is None:
                raise AgcError("no device file can describe these words, so none was saved; use the command above")
            output.write(device.encode())
            output.keep()
    return status.OK


def _output(options: IdentifyOptions) -> AbstractContextManager[Output | None]:
    """Return the place for the device file. It is opened first, so that a taken name costs no search."""
    if options.save is None:
        return nullcontext()
    identity = identity_at(options.save)
    if identity and identity == identity_at(0 if options.source == STANDARD else options.source):
        raise AgcError(f"{options.save} is the input; give --save another name")
    if os.path.isdir(options.save):
        raise AgcError(f"{options.save} is a directory; give --save the name of a file")
    if os.path.isfile(options.save) and not options.force:
        raise AgcError(f"{options.save} exists; give --save another name, or replace it with -f")
    return Output(options.save, options.force)


def _show(answers: list[Identified], sample: Sample, saved_as: str | None) -> None:
    best, *others = answers
    for label, fact in _facts_of_dump(best) if best.is_dump else _facts(best, sample):
        print(_wrapped(label.ljust(_LABEL_WIDTH), fact, _LABEL_WIDTH))
    if best.is_dump and not saved_as:
        print(f"\nThe command below needs this device file, which --save {best.flags[-1]} writes:\n")
        print("\n".join(line for line in str(best.device).splitlines() if not line.startswith("#")))
    print(f"\n{best.command}")
    for other in others:
        print(f"\n{_DOUBTS[other.doubt]} This fits too:\n{other.command}")


def _wrapped(start: str, text: str, indent: int) -> str:
    """Return the text in lines. Names, options and masks stay whole, so that they can be copied."""
    return textwrap.fill(
        text,
        _WIDTH,
        initial_indent=start,
        subsequent_indent=" " * indent,
        break_long_words=False,
        break_on_hyphens=False,
    )


def _facts(answer: Identified, sample: Sample) -> Iterator[tuple[str, str]]:
    from agc.api.codes import engine_of

    code = engine_of(answer.code)
    yield "code", answer.code
    if answer.flags:
        yield "options", " ".join(answer.flags)
    if answer.other_names:
        yield "also named", " or ".join(answer.other_names)
    if answer.offset:
        yield "offset", f"The first whole word begins {counted(answer.offset, 'byte')} into the input."
    yield "size", f"[{code.n}, {code.k}] over {code.field_spec}"
    yield "words", _words_text(answer)
    if left_out := _left_out_text(sample):
        yield "left out", left_out
    if not set(sample.spread) <= set(sample.stored):
        yield "overall", "{decoded} of {tried} words from all over the input decode".format_map(answer.overall)
    yield "evidence", _evidence_text(answer)
    if answer.has_unnamed_mask:
        yield (
            "mask",
            "A mask is known only up to a codeword, and this is the one that lies on the parity. "
            "If the device masks the data too, the messages will still have that mask.",
        )


def _facts_of_dump(answer: Identified) -> Iterator[tuple[str, str]]:
    yield "code", answer.code
    yield "words", f"{_words_text(answer)}, in pages that the search did not use"
    yield "evidence", _evidence_text(answer)
    for index, doubt in enumerate(answer.unsettled):
        yield "" if index else "unsettled", doubt


def _words_text(answer: Identified) -> str:
    counts = zip(answer.words.values(), ("clean", "repaired", "uncorrectable"))
    return ", ".join(f"{count} {state}" for count, state in counts if count)


def _evidence_text(answer: Identified) -> str:
    chance = f"The chance that noise fits any code tried this well is at most 1e{answer.log10_chance}."
    return (
        f"Strong. {chance}"
        if answer.is_strong
        else f"Weak. {chance} More clean words, each with other data, would help."
    )


def _left_out_text(sample: Sample) -> str:
    left_out = sample.left_out
    parts = [
        (left_out.blank, counted(left_out.blank, "blank word")),
        (left_out.repeated, counted(left_out.repeated, "repeat")),
        (left_out.erased, f"{counted(left_out.erased, 'line')} with a ?"),
        (left_out.other_length, f"{counted(left_out.other_length, 'line')} of another length, which decode refuses"),
        (left_out.tail, f"{counted(left_out.tail, 'byte')} after the last whole word"),
    ]
    return "; ".join(text for count, text in parts if count)


def _why_nothing_fits(sample: Sample) -> Iterator[str]:
    from agc.api.identify import LEAST_PAGES, may_be_page

    count = len(sample.words)
    yield f"no code fits the {counted(count, 'word')}." if count else "no word shows anything of a code."
    if left_out := _left_out_text(sample):
        yield f"Left out: {left_out}."
    if count < _ENOUGH_WORDS:
        yield f"Give {_ENOUGH_WORDS} or more clean words of one length, each with other data."
    if count:
        unit = "line" if sample.base else f"piece of {sample.words.shape[1]} bytes"
        yield f"Check that each {unit} is one whole word, with its data and parity together,"
        yield "that any bytes after them are the same in every word, and that most of the words are clean."
    if sample.dump and may_be_page(sample.dump.length):
        yield f"Nor was a BCH code found in it as a NAND dump, which needs {LEAST_PAGES} or more different written"
        yield "pages, with their spare bytes, and about half of the sectors without errors."
