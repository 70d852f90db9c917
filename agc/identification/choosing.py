"""The best of the candidates, and those that the words cannot tell from it."""

from __future__ import annotations

import zlib
from typing import Literal, NamedTuple, TypeAlias

from agc.formats.bare.conventions import Conventions
from agc.formats.bare.rows import Rows
from agc.formats.bare.sides import side_of
from agc.identification.answers import Candidate
from agc.identification.confirming import Answer, confirmed
from agc.identification.samples import Sample

_MOST_TRIED = 4  # candidates for the first place; one that fits fails to decode only if agc cannot read its form
_MOST_RANKED = 16  # sizes to try on words from all over the input, while none explains nearly all of those
_CLOSE = 8  # bits of weight within which another answer is worth printing
_CLEARLY_SMALLER = 8  # bytes by which the messages of one answer must compress better to outrank another's

Doubt: TypeAlias = Literal["end", "marker", "size", "mask"]  # what the words leave open


class Findings(NamedTuple):
    """Each of these answers has decoded the words."""

    best: Answer
    others: dict[Doubt, Answer]
    sample: Sample


def best_of(candidates: list[Candidate], sample: Sample) -> Findings | None:
    """None if none of the likeliest decodes the words."""
    candidates = sorted(candidates, key=lambda candidate: -candidate.weight)
    best = next(filter(None, (confirmed(candidate, sample) for candidate in candidates[:_MOST_TRIED])), None)
    if best is None:
        return None
    best = _best_overall(best, candidates, sample)
    others: dict[Doubt, Answer] = {}
    for candidate in candidates:
        doubt = _doubt(best.candidate, candidate)
        is_close = 0 <= best.candidate.weight - candidate.weight <= _CLOSE
        answer = confirmed(candidate, sample) if doubt and is_close and doubt not in others else None
        if doubt and answer and not is_clearly_more(best.spread_clean, answer.spread_clean):
            others[doubt] = answer
    # Parity and randomised bytes look like noise, which real data seldom does.
    for doubt, other in others.items():
        if doubt in ("end", "mask") and _compressed_size(other) + _CLEARLY_SMALLER <= _compressed_size(best):
            best, others[doubt] = other, best
    return Findings(best, others, sample)


def _best_overall(best: Answer, candidates: list[Candidate], sample: Sample) -> Answer:
    """Return the likeliest answer that no other clearly beats on the words from all over the input.

    The first words may share more than the others do, such as the high byte of a counter.
    """
    likeliest: dict[tuple[int, int, bytes, int], Candidate] = {}  # of each size; the others fit the same words
    for candidate in candidates:
        likeliest.setdefault((candidate.code.n, candidate.code.k, candidate.marker, candidate.spare), candidate)
    for candidate in list(likeliest.values())[:_MOST_RANKED]:
        if not is_clearly_more(len(sample.spread), best.spread_clean):
            break
        answer = confirmed(candidate, sample)
        if answer and is_clearly_more(answer.spread_clean, best.spread_clean):
            best = answer
    return best


def is_clearly_more(clean: float, other: float) -> bool:
    """Return whether one count of clean words beats another by more than fewer checks would let through by chance."""
    return clean - other > 2 + clean / 16


def _doubt(best: Candidate, other: Candidate) -> Doubt | None:
    """The one respect in which another answer gives other messages. None if there are several, or none at all."""
    has_same_extent = (best.marker, best.spare) == (other.marker, other.spare)
    respects: dict[Doubt, bool] = {
        "end": best.is_reversed != other.is_reversed,
        "marker": bool(best.marker) != bool(other.marker),
        "size": (best.code.n, best.code.k) != (other.code.n, other.code.k) and has_same_extent,
        # The randomiser is a codeword of many codes of 255 bytes, but it is worth a doubt only in its own standard.
        "mask": best.mask != other.mask and best.code.family.startswith("ccsds"),
    }
    differing = [respect for respect, differs in respects.items() if differs]
    return differing[0] if len(differing) == 1 else None


def _compressed_size(answer: Answer) -> int:
    """Of the messages, which are packed so that only their content can make them compress."""
    code = answer.candidate.code
    packed = side_of(code, False, None, Conventions(is_packed=True))
    return len(zlib.compress(bytes(packed.render(Rows(code.messages_of(answer.codewords))))))
