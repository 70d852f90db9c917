"""Decoding the words with an answer's name and options, through the same code as `agc decode --raw`."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from agc.formats.bare.conventions import PLAIN, Conventions, LayoutPiece
from agc.formats.bare.side import Side
from agc.formats.bare.sides import side_of
from agc.formats.streams import Joined
from agc.identification.answers import Candidate
from agc.identification.samples import Sample
from agc.support.arrays import Words
from agc.support.errors import AgcError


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

    @property
    def flags(self) -> list[str]:
        """The conventions, as options of `encode` and `decode`."""
        conventions = self.conventions
        flags = ["--pack"] * conventions.is_packed
        flags += ["--lsb-first"] * conventions.is_lsb_first
        flags += ["--reverse"] * conventions.is_reversed
        if mask := conventions.mask:
            flags += ["--mask", mask if isinstance(mask, str) else mask.hex()]
        if conventions.layout:
            flags += ["--layout", ",".join(map(_spelt, conventions.layout))]
        return flags


def _spelt(piece: LayoutPiece) -> str:
    name = f"0x{piece.content.hex()}" if piece.content else piece.kind
    return name if piece.repeats == 1 else f"{piece.repeats}{name}"


def confirmed(candidate: Candidate, sample: Sample) -> Answer | None:
    """None unless each word that should be clean decodes without an error."""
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
    """What a clean word differs by from the codeword with the same data."""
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
    """The one word in these bytes, as a row."""
    return side.code.arithmetic.array(next(side.read(Joined(iter([stored])))).symbols)


def _readable(side: Side, words: list[bytes]) -> list[Words]:
    """Return the rows of these words, except for dirty ones with a value that is no symbol."""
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
