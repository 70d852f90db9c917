"""agc identify."""

from __future__ import annotations

import json
import math
import os
import sys
import textwrap
from collections.abc import Iterator

from agc.commands import console, options, status
from agc.commands.console import counted, for_shell
from agc.commands.declaring import PATH, Argument, CommandOptions, count, flag
from agc.identification import samples
from agc.identification.choosing import Answer, Doubt, Findings
from agc.identification.evidence import LOG10_STRONG
from agc.identification.samples import Sample
from agc.identification.search import identify
from agc.io.pipes import STANDARD, open_source
from agc.support.errors import AgcError

# The options of agc identify.


class IdentifyOptions(CommandOptions):
    path: Argument[str] = Argument(type=PATH, default=STANDARD, metavar="[FILE]")
    length = count(
        "--length",
        least=1,
        metavar="N",
        help="The input is binary, with N bytes from the start of one word to the start of the next.",
    )
    is_hex = flag("--hex", help="The input is hex text, with one word on each line. This is the default.")
    is_decimal = flag("--dec", help="The input is decimal text, with one word on each line.")
    as_json = options.JSON

    def after_parsing(self) -> None:
        if bool(self.length) + self.is_hex + self.is_decimal > 1:
            raise AgcError("--length, --hex and --dec each name a form of the input; give one of them")
        console.explain_first_run()


_ENOUGH_WORDS = 6
_WIDTH = 80
_LABEL_WIDTH = 12
_FORM_FLAGS = {None: [], 16: ["--hex"], 10: ["--dec"]}
_DOUBTS: dict[Doubt, str] = {
    "end": "The checks cannot show which end of a word holds the parity.",
    "marker": "The constant first bytes may be a marker, or they may be data.",
    "size": "More words would settle the size of the code.",
    "mask": "The CCSDS randomiser is a codeword, so no check can show it.",
}


def run(options: IdentifyOptions) -> int:
    if os.path.isdir(options.path):
        raise AgcError(f"{options.path} is a folder; name a file of words")
    with open_source(options.path) as source:
        if options.length:
            is_file = options.path != STANDARD and os.path.isfile(options.path)
            sample = samples.of_binary(source, options.length, options.path if is_file else None)
        else:
            sample = samples.of_text(source, 10 if options.is_decimal else 16)
    findings = identify(sample)
    if findings is None:
        print(_wrapped("agc: ", " ".join(_why_nothing_fits(sample)), indent=0), file=sys.stderr)
        return status.LOST
    if options.as_json:
        for answer in (findings.best, *findings.others.values()):
            print(json.dumps(_record(answer, findings.sample, options.path)))
    else:
        _print_findings(findings, findings.sample, options.path)
    return status.OK


def _record(answer: Answer, sample: Sample, path: str) -> dict[str, object]:
    return {
        "code": answer.candidate.code.name,
        "flags": answer.flags,
        "other_names": answer.candidate.other_names,
        "command": _command(answer, sample, path),
        "log10_chance": _exponent(answer),
        "words": {"clean": answer.clean, "repaired": answer.repaired, "failed": answer.failed},
        "overall": {"tried": len(sample.spread), "decoded": answer.spread_decoded},
        "offset": sample.offset,
    }


def _print_findings(findings: Findings, sample: Sample, path: str) -> None:
    for label, fact in _facts(findings.best, sample):
        print(_wrapped(label.ljust(_LABEL_WIDTH), fact, _LABEL_WIDTH))
    print(f"\n{_command(findings.best, sample, path)}")
    for doubt, answer in findings.others.items():
        print(f"\n{_DOUBTS[doubt]} This fits too:\n{_command(answer, sample, path)}")


def _wrapped(start: str, text: str, indent: int) -> str:
    """Names, options and masks stay whole, so that they can be copied."""
    return textwrap.fill(
        text,
        _WIDTH,
        initial_indent=start,
        subsequent_indent=" " * indent,
        break_long_words=False,
        break_on_hyphens=False,
    )


def _command(answer: Answer, sample: Sample, path: str) -> str:
    files = [] if path == STANDARD else [for_shell(path)]
    name = answer.candidate.code.name
    decode = ["agc decode --raw", *_FORM_FLAGS[sample.base], "-c", name, *answer.flags]
    return " ".join([f"tail -c +{sample.offset + 1}", *files, "|", *decode] if sample.offset else [*decode, *files])


def _facts(answer: Answer, sample: Sample) -> Iterator[tuple[str, str]]:
    code = answer.candidate.code
    yield "code", code.name
    if answer.flags:
        yield "options", " ".join(answer.flags)
    if answer.candidate.other_names:
        yield "also named", " or ".join(answer.candidate.other_names)
    if sample.offset:
        yield "offset", f"The first whole word begins {counted(sample.offset, 'byte')} into the input."
    yield "size", f"[{code.n}, {code.k}] over {code.field_spec}"
    yield "words", _decoding_text(answer)
    if left_out := _left_out_text(sample):
        yield "left out", left_out
    if not set(sample.spread) <= set(sample.stored):
        yield "overall", f"{answer.spread_decoded} of {len(sample.spread)} words from all over the input decode"
    yield "evidence", _evidence_text(answer)
    if answer.candidate.mask == "other":
        yield (
            "mask",
            "A mask is known only up to a codeword, and this is the one that lies on the parity. "
            "If the device masks the data too, the messages will still have that mask.",
        )


def _decoding_text(answer: Answer) -> str:
    counts = {"clean": answer.clean, "repaired": answer.repaired, "past repair": answer.failed}
    return ", ".join(f"{count} {state}" for state, count in counts.items() if count)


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


def _exponent(answer: Answer) -> int:
    """Rounded up, so that it is still a bound."""
    return math.ceil(answer.candidate.log10_chance)


def _evidence_text(answer: Answer) -> str:
    chance = f"The chance that noise fits any code tried this well is at most 1e{_exponent(answer)}."
    if answer.candidate.log10_chance <= LOG10_STRONG:
        return f"Strong. {chance}"
    return f"Weak. {chance} More clean words, each with other data, would help."


def _why_nothing_fits(sample: Sample) -> Iterator[str]:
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
