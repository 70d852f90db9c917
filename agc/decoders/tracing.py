"""A trace records what went into a decoder, what it did and what came out, for one word at a time.

`follow` makes a frame for each word, and `text_of` lays a frame out as text.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from agc.algebra.formulas import element
from agc.decoders.base import NOTHING, Decoder
from agc.decoders.batch import Batch, Failure, Notation, Steps
from agc.support import layout
from agc.support.arrays import Mask, Symbols
from agc.support.layout import counted

_INDENT = "  | "  # before each line about a part of the word
_NO_BREAK = "\N{NO-BREAK SPACE}"
_MOST_POWERS_LISTED = 64  # of a; so many fill half a screen


@dataclass(kw_only=True)
class WordTrace(Steps):
    """This is one word on its way through one decoder.

    If that hands parts of it on, their frames are among the steps.
    """

    decoder: Decoder
    received: Symbols
    erased: Mask
    steps: list[Steps]
    codeword: Symbols | None = None  # None if the word failed
    failure: str = ""  # why it did
    remarks: list[str] = field(default_factory=list)  # on the choice of the decoder

    def fail(self, reason: str) -> None:
        self.codeword = None
        self.failure = reason


def follow(decoder: Decoder, batch: Batch, titles: Iterable[str] | None) -> None:
    """Correct the batch, and add to its trace a frame for each word, or without titles only the decoder's steps."""
    trace = batch.trace
    assert trace is not None
    if decoder.gives_list:
        batch.candidates = batch.empty_lists()
    remaining_titles = iter(titles or ())
    for word in range(len(batch.words)):
        steps: list[Steps] = []
        which = np.array([word])
        alone = batch.subset(which)
        alone.trace = steps
        decoder.corrector(alone)
        if titles is None:
            trace.extend(steps)
        else:
            trace.append(_frame(next(remaining_titles), decoder, batch.words[word].copy(), alone, steps))
        batch.take_results(which, alone)


def hand_on(decoder: Decoder, batch: Batch, title: str) -> None:
    """Let the decoder of another code correct the batch. In a trace, its work stands under this title."""
    if batch.trace is None:
        decoder.corrector(batch)
    else:
        follow(decoder, batch, [title] * len(batch.words))


def _frame(title: str, decoder: Decoder, received: Symbols, result: Batch, steps: list[Steps]) -> WordTrace:
    erased = np.zeros(len(received), bool) if result.erased is None else result.erased[0]
    frame = WordTrace(title, decoder=decoder, received=received, erased=erased, steps=steps)
    if result.ok[0]:
        frame.codeword = result.words[0]
    elif steps and isinstance(steps[-1], Failure):
        frame.fail(steps.pop().title)
    else:
        frame.fail(_plain_reason(frame))
    return frame


def _plain_reason(frame: WordTrace) -> str:
    """Return why a word failed whose decoder did not say."""
    decoder = frame.decoder
    erasures = int(frame.erased.reshape(-1, decoder.code.height).any(axis=1).sum())
    for step in reversed(frame.steps):
        if isinstance(step, WordTrace) and step.codeword is None:
            return step.failure
    if not decoder.accepts(erasures):
        return "this decoder takes no erasures"
    radius = decoder.radius_with(erasures)
    if radius == NOTHING:
        return f"this decoder cannot fill in {counted(erasures, 'erasure')}"
    return f"it found no codeword within its radius of {counted(radius, 'error')}"


def text_of(frame: WordTrace, width: int = layout.USUAL_WIDTH, is_hex: bool = False) -> str:
    """Return the frame as text. With `is_hex`, symbols are written in hex, as the word was."""
    return "\n".join(_Page(is_hex).frame(frame, frame.title, width))


class _Page:
    def __init__(self, is_hex: bool) -> None:
        self._is_hex = is_hex
        self._keys_shown: list[Steps] = []  # the parts of a word mostly share one, which is shown once

    def frame(self, frame: WordTrace, heading: str, width: int) -> list[str]:
        notation = _notation(frame)
        facts = {
            "code": frame.decoder.code.name,
            "decoder": "\n".join([frame.decoder.name, *frame.remarks]),
            "route": _route(frame),
        }
        lines = [*layout.wrap(heading, width), "=" * min(len(heading), width)]
        lines += [label + text.replace(_NO_BREAK, " ") for label, text in layout.labelled(facts, width)]
        lines += ["", *self._word(frame, width)]
        if notation and (key := self._key(notation)) not in self._keys_shown:
            self._keys_shown.append(key)
            lines += ["", *_body(key, width)]

        number = 0
        for step in frame.steps:
            lines.append("")
            if isinstance(step, Failure):
                lines += layout.wrap(f"That gives no result: {step.title}.", width)
                continue
            number += 1
            if isinstance(step, WordTrace):
                part = self.frame(step, f"{number}. {step.title}", width - len(_INDENT))
                lines += [f"{_INDENT}{line}".rstrip() for line in part]
            else:
                lines += [*layout.wrap(f"{number}. {step.title}", width), *_body(step, width)]
        return [*lines, "", *_body(self._result(frame, notation), width)]

    def _integer(self, symbol: int) -> str:
        return f"{symbol:x}" if self._is_hex else str(symbol)

    def _received(self, frame: WordTrace, position: int) -> str:
        return "?" if frame.erased[position] else self._integer(frame.received[position])

    def _word(self, frame: WordTrace, width: int) -> list[str]:
        entries = ((position, self._received(frame, position)) for position in range(len(frame.received)))
        lines = layout.across(["position", "received"], entries, width)
        if frame.erased.any():
            held = frame.received[frame.erased]
            stand_ins = f"{', '.join(map(self._integer, held))} in their" if held.any() else "0 in its"
            lines += ["", *layout.wrap(f"Each ? is an erased symbol. The steps compute with {stand_ins} place.", width)]
        return lines

    def _key(self, notation: Notation) -> Steps:
        """Return a table of how the elements in the steps map to the integers in the word."""
        field, embedding = notation
        spec = field.spec
        if spec.degree == 1:
            return Steps("", text=f"The steps compute with the integers mod {spec.order}, written in decimal.")
        text = f"The steps write each element of {spec} as 0 or as a power of a."
        elements = [0, *field.primitive_power(np.arange(spec.order - 1)).tolist()]
        if spec.order > _MOST_POWERS_LISTED:
            text += (
                f" The field is {spec.describe()}. Every element is a sum of the first powers, and a sum adds the"
                f" digits of their integers in base {spec.characteristic}, without a carry."
            )
            elements = elements[: spec.degree + 2]
        in_hex = ", in hex," if self._is_hex else ""
        if embedding is None:
            key = Steps("", ["element", "integer"], text=f"{text} In a word, these integers{in_hex} stand for them:")
            key.rows = [(element(field, value), self._integer(value)) for value in elements]
        else:
            symbols = {value: self._integer(symbol) for symbol, value in enumerate(embedding.tolist())}
            if len(symbols) <= _MOST_POWERS_LISTED:
                elements += [value for value in symbols if value not in elements]
            text += f" These are their integers{in_hex} in that field, and the symbols that stand for them in a word:"
            key = Steps("", ["element", "integer", "symbol"], text=text)
            key.rows = [(element(field, value), self._integer(value), symbols.get(value, "-")) for value in elements]
        key.is_across = True
        return key

    def _result(self, frame: WordTrace, notation: Notation | None) -> Steps:
        if frame.codeword is None:
            return Steps("", text=f"Result: failed, because {frame.failure}{_failed_step(frame)}.")
        errors = frame.decoder.code.arithmetic.subtract(frame.received, frame.codeword)
        errors[frame.erased] = 0
        counts = f"{counted(int(np.count_nonzero(errors)), 'error')} and {counted(int(frame.erased.sum()), 'erasure')}"
        result = Steps(
            "", ["position", "received", "codeword"], text=f"Result: decoded, with {counts}.", is_across=True
        )
        if errors.any():
            result.text += "\nThe value of an error is the received symbol minus that of the codeword."
            result.columns = [*result.columns, "error"]
        has_powers = errors.any() and frame.decoder.code.field_spec.degree > 1
        if notation and has_powers:
            result.columns = [*result.columns, "as an element"]
        for position in np.flatnonzero(frame.erased | (errors != 0)).tolist():
            row = [str(position), self._received(frame, position), self._integer(frame.codeword[position])]
            if frame.erased[position]:
                row += ["-", "-"]
            else:
                row += [self._integer(errors[position]), notation.text_of(errors[position]) if notation else ""]
            result.rows.append(row[: len(result.columns)])
        return result


def _numbered(frame: WordTrace) -> list[tuple[int, Steps]]:
    return list(enumerate((step for step in frame.steps if not isinstance(step, Failure)), start=1))


def _failed_step(frame: WordTrace) -> str:
    """Return a pointer to the part of the word that failed for the same reason, if there is one."""
    parts = [
        number for number, step in _numbered(frame) if isinstance(step, WordTrace) and step.failure == frame.failure
    ]
    return f" (see step {parts[-1]})" if parts else ""


def _route(frame: WordTrace) -> str:
    steps = _numbered(frame)
    if not steps:
        return "no steps were taken" if frame.decoder.can_trace else "this decoder cannot show its steps"
    return ", ".join(f"{number}. {step.title}".replace(" ", _NO_BREAK) for number, step in steps)


def _notation(frame: WordTrace) -> Notation | None:
    """Return that of the frame's own steps, or None if it only hands the word on, or computes with bits."""
    own_steps = [step for step in frame.steps if not isinstance(step, WordTrace | Failure) and step.has_elements]
    for step in own_steps:
        if step.notation:
            return step.notation
    code = frame.decoder.code
    return Notation(code.arithmetic) if own_steps and code.field_spec.order > 2 else None


def _body(steps: Steps, width: int) -> list[str]:
    lines = layout.wrap(steps.text, width) if steps.text else []
    if steps.rows:
        lay_out = layout.across if steps.is_across else layout.table
        lines += ["", *lay_out(steps.columns, steps.rows, width)]
    return lines
