"""The answers are the best of the candidates, and those that the words cannot tell from it.

Each is confirmed by decoding the words with its name and options, through the same code as `agc decode --raw`.
"""

from __future__ import annotations

import zlib
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from agc.formats.raw.binary import Side
from agc.formats.raw.conventions import PLAIN, Conventions, LayoutPiece, Rows
from agc.formats.raw.text import side_of
from agc.identification.answers import Candidate
from agc.identification.samples import Sample
from agc.io.streams import Joined
from agc.support.arrays import Words
from agc.support.errors import AgcError

_MOST_TRIED = 4  # candidates for the first place; one that fits fails to decode only if agc cannot read its form
_MOST_RANKED = 16  # sizes to try on words from all over the input, while none explains nearly all of those
_CLOSE = 8  # bits of weight within which another answer is worth printing
_CLEARLY_SMALLER = 8  # bytes by which the messages of one answer must compress better to outrank another's

Doubt: TypeAlias = Literal["end", "marker", "size", "mask"]  # what the words leave open


@dataclass
class Answer:
    candidate: Candidate
    conventions: Conventions
    codewords: Words  # the clean words
    # Of all the words in the sample.
    clean: int
    repaired: int
    failed: int
    # Of the words from all over the input.
    spread_clean: int
    spread_decoded: int


class Identification(NamedTuple):
    """Each of these answers has decoded the words."""

    best: Answer
    others: dict[Doubt, Answer]
    sample: Sample


def best_of(candidates: list[Candidate], sample: Sample) -> Identification | None:
    """Return the best answer and its rivals, or None if none of the likeliest candidates decodes the words."""
    candidates = sorted(candidates, key=lambda candidate: -candidate.weight)
    best = next(filter(None, (_confirmed(candidate, sample) for candidate in candidates[:_MOST_TRIED])), None)
    if best is None:
        return None
    best = _best_overall(best, candidates, sample)
    others: dict[Doubt, Answer] = {}
    for candidate in candidates:
        doubt = _doubt(best.candidate, candidate)
        is_close = 0 <= best.candidate.weight - candidate.weight <= _CLOSE
        answer = _confirmed(candidate, sample) if doubt and is_close and doubt not in others else None
        if doubt and answer and not is_clearly_more(best.spread_clean, answer.spread_clean):
            others[doubt] = answer
    # Parity and randomised bytes look like noise, which real data seldom does.
    for doubt, other in others.items():
        if doubt in ("end", "mask") and _compressed_size(other) + _CLEARLY_SMALLER <= _compressed_size(best):
            best, others[doubt] = other, best
    return Identification(best, others, sample)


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
        answer = _confirmed(candidate, sample)
        if answer and is_clearly_more(answer.spread_clean, best.spread_clean):
            best = answer
    return best


def is_clearly_more(clean: float, other: float) -> bool:
    """Return whether one count of clean words beats another by more than fewer checks would let through by chance."""
    return clean - other > 2 + clean / 16


def _doubt(best: Candidate, other: Candidate) -> Doubt | None:
    """Return the one respect in which another answer gives other messages, or None if there are several or none."""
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
    """Return the size of the messages under zlib. They are packed, so that only their content can compress."""
    code = answer.candidate.code
    packed = side_of(code, False, None, Conventions(is_packed=True))
    return len(zlib.compress(bytes(packed.render(Rows(code.messages_of(answer.codewords))))))


def _confirmed(candidate: Candidate, sample: Sample) -> Answer | None:
    """Return the answer if each word that should be clean decodes without an error, or else None."""
    needs_packing = candidate.is_packed and candidate.code.field_spec.order > 2  # bits are always packed in binary
    # In text, --pack also says that a line spells bytes. It is given only where the lines cannot be read without it.
    for is_packed in (False, True) if sample.base and not needs_packing else (needs_packing,):
        try:
            answer = _decoded(candidate, _conventions(candidate, sample, is_packed), sample)
        except AgcError:
            continue
        if answer:
            return answer
    return None


def _conventions(candidate: Candidate, sample: Sample, is_packed: bool) -> Conventions:
    before = [LayoutPiece("marker", 1, candidate.marker)] if candidate.marker else []
    after = [LayoutPiece("skip", candidate.spare)] if candidate.spare else []
    conventions = PLAIN._replace(
        is_packed=is_packed,
        is_lsb_first=candidate.is_lsb_first,
        is_reversed=candidate.is_reversed,
        layout=(*before, LayoutPiece("word", 1), *after) if before or after else (),
    )
    if candidate.mask == "none":
        return conventions
    is_named = candidate.mask != "other"
    return conventions._replace(mask=candidate.mask if is_named else _mask_on_parity(candidate, conventions, sample))


def _mask_on_parity(candidate: Candidate, conventions: Conventions, sample: Sample) -> bytes:
    """Return what a clean word differs by from the codeword with the same data."""
    code = candidate.code
    word = candidate.clean[0]
    side = side_of(code, True, sample.base, conventions)
    symbols = _read(side, sample.stored[word])
    storage = side.storage
    # The bytes themselves show the mask on any padding too. A line of symbols has none.
    stored = sample.words[word, len(candidate.marker) : sample.words.shape[1] - candidate.spare]
    if len(stored) != storage.packing.row_bytes:
        stored = storage.stored_bytes(symbols)[0]
    codeword = storage.stored_bytes(code.encode_plain(code.messages_of(symbols)))[0]
    return (stored ^ codeword).tobytes().lstrip(b"\0")


def _read(side: Side, stored: bytes) -> Words:
    """Return the one word in these bytes, as a row."""
    return side.code.arithmetic.array(next(side.read(Joined(iter([stored])))).symbols)


def _readable(side: Side, words: list[bytes]) -> list[Words]:
    """Return the rows of these words, except for damaged ones with a value that is no symbol."""
    rows = []
    for stored in words:
        with suppress(AgcError):
            rows.append(_read(side, stored))
    return rows


def _decoded(candidate: Candidate, conventions: Conventions, sample: Sample) -> Answer | None:
    code = candidate.code
    side = side_of(code, True, sample.base, conventions)
    words = [_read(side, sample.stored[word]) for word in candidate.clean]
    words += _readable(side, [stored for word, stored in enumerate(sample.stored) if word not in candidate.clean])
    batch = code.correct(np.concatenate(words))
    is_clean = batch.ok & (batch.errors == 0)
    if not is_clean[: len(candidate.clean)].all():
        return None
    spread = code.correct(np.concatenate([code.arithmetic.zeros(0, code.n), *_readable(side, sample.spread)]))
    return Answer(
        candidate,
        conventions,
        codewords=batch.words[is_clean],
        clean=int(is_clean.sum()),
        repaired=int((batch.ok & ~is_clean).sum()),
        failed=len(sample.stored) - int(batch.ok.sum()),
        spread_clean=int((spread.ok & (spread.errors == 0)).sum()),
        spread_decoded=int(spread.ok.sum()),
    )
