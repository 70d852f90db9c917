"""Refusing an input of bare words that is plainly in another form."""

from __future__ import annotations

import math

import numpy as np

from agc.codes.base import Code
from agc.decoders.batch import Batch
from agc.decoders.chances import log10_ball, log10_choose
from agc.formats.container import hex
from agc.formats.container.anchors import anchor_at
from agc.formats.container.format import layout_of
from agc.formats.container.marker import MARKER
from agc.formats.raw.binary import Binary, Side
from agc.formats.raw.conventions import Rows
from agc.io import text
from agc.io.bad_sectors import ErasureMap
from agc.io.streams import Joined, Readable, peek, read
from agc.io.text import Pace, peek_lines
from agc.support.arrays import Mask, Symbols
from agc.support.errors import AgcError

# Whether bytes that look like text are words after all, since they lie nearer to codewords than text would.
#
# That they decode is not enough: with a weak code, nearly anything does.


_ROWS = 32  # among many more, text would hold a codeword of a weak code by chance
_LOG10_CONVINCING = -2  # one error in a word with two check bytes can show little more than this


def are_near_codewords(head: bytes, words: Binary, bad_bytes: ErasureMap | None) -> bool:
    """Whether one of the first rows is a codeword, or some of them are too near to one for chance."""
    try:
        parts = list(words.read(Joined(iter([head[: _ROWS * words.storage.frame_bytes]])), bad_bytes))
        if any(_has_a_codeword(words.code, rows) for rows in parts):
            return True
        chances = sorted(chance for rows in parts for chance in _log10_chances(words.code, rows))
    except AgcError:
        return False
    # Any `count` of the rows might have been the nearest ones.
    return any(
        log10_choose(len(chances), count) + count * chance <= _LOG10_CONVINCING
        for count, chance in enumerate(chances, 1)
    )


def _has_a_codeword(code: Code, rows: Rows) -> bool:
    reencoded = code.encode_plain(code.messages_of(rows.symbols))
    return bool((reencoded == rows.symbols).all(axis=1).any())


def _log10_chances(code: Code, rows: Rows) -> list[float]:
    """For each row, the chance that text decodes as well as it does."""
    batch = code.correct(rows.symbols.copy(), rows.erased)
    is_known = np.ones(rows.symbols.shape, bool) if rows.erased is None else ~rows.erased
    sent = slice(rows.padding, None)
    return [
        _log10_chance(code, received[sent], decoded[sent], known[sent])
        if ok and not decoded[: rows.padding].any()
        else 0
        for received, decoded, known, ok in zip(rows.symbols, batch.words, is_known, batch.ok)
    ]


def _log10_chance(code: Code, received: Symbols, decoded: Symbols, is_known: Mask) -> float:
    field_size = code.field_spec.order
    is_right = received == decoded
    corrections = decoded[is_known & ~is_right]
    # A chance correction gives any symbol. It says more if each is one of the few that the rest of the word has.
    alphabet = np.unique(received[is_known & is_right])
    choices = min(len(alphabet) + 1, field_size) if np.isin(corrections, alphabet).all() else field_size
    checks = code.n - code.k - np.count_nonzero(~is_known)
    as_near = log10_ball(max(choices, 2), int(is_known.sum()), len(corrections))
    return min(as_near - checks * math.log10(field_size), 0)


_HEAD = 1 << 20  # bytes to look at: enough to reach a container's second header, also in hex
_TEXT_SAMPLE = 1 << 16  # if this many bytes could all be text, that is hardly chance


def as_words(source: Readable, words: Side, bad_bytes: ErasureMap | None = None, pace: Pace | None = None) -> Readable:
    """The whole input again, unless it is plainly not in the form of these words."""
    head, stream = _peek(source, None if isinstance(words, Binary) else pace)
    if _is_container(head):
        raise AgcError("this is an agc container, not bare words; leave out --raw")
    if isinstance(words, Binary):
        cure = cure_for_text(head)
        if cure and not are_near_codewords(head, words, bad_bytes):
            raise AgcError(cure)
    return stream


def cure_for_text(head: bytes) -> str | None:
    """The error for an input that should be binary, if it starts like text."""
    cure = text.cure_for_dump(head)
    if cure is None and _looks_like_text(head):
        return "the input looks like hex or decimal text; add --hex or --dec"
    return cure


def _peek(source: Readable, pace: Pace | None) -> tuple[bytes, Readable]:
    """Lines that are typed get their answer at once. Only what starts like a container is worth waiting for."""
    if pace is None:
        return peek(source, _HEAD)
    head, stream = peek_lines(source, _HEAD, pace)
    return peek(stream, _HEAD) if _starts_like_container(head) else (head, stream)


def _starts_like_container(head: bytes) -> bool:
    return head.startswith(MARKER) or hex.count_spelt_markers(np.frombuffer(head[:_TEXT_SAMPLE], np.uint8)) > 0


def _is_container(head: bytes) -> bool:
    """Words whose messages spell a container begin like one too, but their parity shifts its second header."""
    stream, _ = hex.unwrapped(Joined(iter([head])))
    data = read(stream, len(head))
    if data[: len(MARKER)].tobytes() != MARKER:
        return False
    first = anchor_at(data, 0, 0)
    if first is None:
        return False
    second_position = int(layout_of(first.header).copy_positions[1])
    return anchor_at(data, 0, second_position) is not None


def _looks_like_text(head: bytes) -> bool:
    if text.hex_share(head[:_TEXT_SAMPLE]) != 1:
        return False
    # Text has zeros only in UTF-16 and UTF-32. Even there they are at most 3 bytes in 4, and there are line ends.
    zeros = head.count(0)
    if 4 * zeros > 3 * len(head):
        return False
    return zeros == 0 or b"\n" in head


# What the repairs of a word say about whether it was read from the right place.


# Repairs that crowd the ends of a word show a slip if noise would do the same in less than this share of words.
_UNLIKELY = 0.02


def bits_of_evidence(code: Code, batch: Batch) -> list[float]:
    """For each word: noise would decode with as few repairs once in 2 to this power. A failure counts against."""
    field_size = code.field_spec.order
    # Noise has a try at every outcome. Without this discount, many words of a weak code would add up to a proof.
    discount = math.log2(code.radius * code.height + 2)

    def bits(errors: int, erasures: int) -> float:
        log10_words = (code.n - code.k - erasures) * math.log10(field_size)
        return max(log10_words - log10_ball(field_size, code.n - erasures, errors), 0) / math.log10(2)

    faults = zip(batch.ok.tolist(), batch.errors.tolist(), batch.erasure_counts().tolist())
    return [(bits(errors, erasures) if ok else 0) - discount for ok, errors, erasures in faults]


def starts_in_noise(evidence: list[float], is_decoded: Mask) -> bool:
    """Whether the first few of these words do no better than noise, and yet only some of them fail.

    That is how words look in a weak code when they are read from the wrong place: many decode, to wrong codewords.
    """
    # [i] is of the first i + 1 words.
    has_decoded = np.logical_or.accumulate(is_decoded)
    has_failed = np.logical_or.accumulate(~is_decoded)
    return bool((has_decoded & has_failed & (np.cumsum(evidence) <= 0)).any())


def looks_shifted(is_wrong: Mask, height: int) -> Mask:
    """For each word, whether its repairs crowd its two ends.

    A cyclic shift of a Reed-Solomon or BCH word is a codeword too. So a word that is read a few symbols early or late
    decodes, to the wrong codeword, and its only trace is a run of repairs at an end.
    """
    columns = np.asarray(is_wrong.reshape(len(is_wrong), -1, height).any(axis=2))
    at_ends = columns.argmin(axis=1) + columns[:, ::-1].argmin(axis=1)
    ways_to_split = at_ends + 1
    chance = ways_to_split * columns.mean(axis=1) ** at_ends
    return np.asarray(chance < _UNLIKELY)
