"""What a decoder is handed: words to correct in place."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from agc.algebra.formulas import element
from agc.decoders.base import Decoder
from agc.encoders.packed import PackedEncoder
from agc.encoders.systematic import is_worth_packing
from agc.support.arrays import Bytes, Integers, Mask, Symbols, Words
from agc.support.layout import counted

if TYPE_CHECKING:
    from agc.algebra.field_arithmetic import Field

# A trace lists its fixed tables for words up to this length. Nobody works through a longer one by hand.
LONGEST_BY_HAND = 32


def count_marks(marks: Mask) -> Integers:
    """How many are set in each row. This is several times quicker than summing them."""
    packed = np.packbits(marks, axis=1)
    if packed.shape[1] % 8 == 0 and packed.flags.c_contiguous:  # whole items of 8 bytes leave fewer counts to sum
        return np.bitwise_count(packed.view(np.uint64)).sum(axis=1, dtype=np.int64)
    return np.bitwise_count(packed).sum(axis=1, dtype=np.int64)


class Notation(NamedTuple):
    """The field in which the steps of a trace compute."""

    field: Field
    embedding: Symbols | None = None  # [symbol] = its element, unless the symbols are elements already

    def text_of(self, symbol: int) -> str:
        return element(self.field, symbol if self.embedding is None else self.embedding[symbol])


@dataclass
class Steps:
    """One table of a trace. The titles, which should be short, also make up its route."""

    title: str
    columns: Sequence[str] = ()
    rows: list[Sequence[object]] = field(default_factory=list)
    text: str = ""  # it stands above the table, and says what the columns mean
    is_across: bool = False  # whether the table lies on its side, which suits many short rows
    notation: Notation | None = None  # needed only where the steps do not compute with the code's own symbols


class Failure(Steps):
    """In a trace, the end of an attempt that gave no codeword. Its title continues "Result: failed, because"."""


@dataclass
class Batch:
    """Received words, a row each, and what has become of them.

    A decoder replaces the words that it can decode, sets their `ok` and `errors`, and leaves the others alone.
    `accept` and `accept_within` do all that. An erased symbol may hold any element of the field.
    """

    words: Words
    erased: Mask | None = None  # of the same shape; None if nothing is erased
    trace: list[Steps] | None = None  # if it is a list, there is one word, and a decoder that can trace appends to it
    candidates: list[Words] | None = None  # from a list decoder: for each word, the codewords that it found
    ok: Mask = field(init=False)  # for each word, whether it is decoded
    errors: Integers = field(init=False)  # for each word, the symbols corrected, erasures aside

    def __post_init__(self) -> None:
        self.ok = np.zeros(len(self.words), bool)
        self.errors = np.zeros(len(self.words), np.int64)
        if self.erased is not None and not self.erased.any():
            self.erased = None

    @property
    def mask(self) -> Mask:
        """`erased` for kernels, which cannot take None: it has no columns if nothing is erased."""
        return np.zeros((len(self.words), 0), bool) if self.erased is None else self.erased

    def erasure_counts(self) -> Integers:
        return np.zeros(len(self.words), np.int64) if self.erased is None else count_marks(self.erased)

    def patterns(self) -> Iterator[tuple[Mask, Integers]]:
        """Each pattern of erasures, as a mask of positions, with the numbers of the words that have it."""
        count, n = self.words.shape
        if self.erased is None:
            yield np.zeros(n, bool), np.arange(count)
            return
        groups: dict[bytes, list[int]] = {}
        for word, packed_pattern in enumerate(np.packbits(self.erased, axis=1)):
            groups.setdefault(packed_pattern.tobytes(), []).append(word)
        for group in groups.values():
            yield self.erased[group[0]], np.array(group)

    def changed(self, which: Integers, codewords: Words) -> Mask:
        """Where these codewords differ from the words with the indices `which`, erasures aside."""
        differs = codewords != self.words[which]
        return differs if self.erased is None else differs & ~self.erased[which]

    def accept(self, which: Integers, codewords: Words, keep: Mask | np.bool_ | bool = True) -> None:
        """Take codewords[i] as the result for the word which[i], wherever keep[i] is set."""
        keep = np.broadcast_to(keep, len(which))
        which = np.asarray(which)[keep]
        codewords = codewords[keep]
        self.errors[which] = count_marks(self.changed(which, codewords))
        self.words[which] = codewords
        self.ok[which] = True

    def accept_within(self, which: Integers, codewords: Words, distance: int) -> None:
        """`accept` those codewords for which 2 errors + erasures < distance."""
        errors = count_marks(self.changed(which, codewords))
        self.accept(which, codewords, 2 * errors + self.erasure_counts()[which] < distance)
        if self.trace is not None and len(which):
            needs = f"the codeword that it found is {counted(errors[0], 'error')} away"
            self.explain_failure(f"{needs}, and it takes only those with 2 errors + erasures < {distance}")

    def explain_failure(self, reason: str) -> None:
        """If the word is traced and not decoded, say why."""
        if self.trace is not None and not self.ok.any():
            self.trace.append(Failure(reason))

    def subset(self, which: Integers) -> Batch:
        """A new batch with copies of these words."""
        return Batch(self.words[which], None if self.erased is None else self.erased[which], self.trace)

    def hand_over(self, corrector: Corrector, wanted: Mask | bool = True) -> None:
        """Let another decoder try the wanted words that are still undecoded."""
        which = np.flatnonzero(~self.ok & wanted)
        if len(which) == 0:
            return
        if len(which) == len(self.words):
            corrector(self)
            return
        rest = self.subset(which)
        corrector(rest)
        self.accept(which, rest.words, rest.ok)
        if rest.candidates is not None:
            self.candidates = self.candidates or self.empty_lists()
            for word, found in zip(which, rest.candidates):
                self.candidates[word] = found

    def empty_lists(self) -> list[Words]:
        """As `candidates`: no codeword for any word."""
        return [self.words[:0].copy()] * len(self.words)


Corrector = Callable[[Batch], None]


# Between batches of symbols and packed batches, whose words are rows of bytes as in encoders/packed.py.
#
# A packed batch has no erasures and no trace.


_BITS_AT_A_TIME = 1 << 21  # that are given a byte each, which keeps them in the cache


def accept_codewords(encoder: PackedEncoder, batch: Batch) -> tuple[Integers, Bytes]:
    """Mark the codewords of a packed batch as decoded. Returns the indices of the others, and their remainders."""
    remainders = encoder.remainders(batch.words)
    in_eights = remainders.view(np.uint64)
    if not in_eights.any():
        batch.ok[:] = True
        return np.zeros(0, np.int64), remainders[:0]
    is_damaged = np.ascontiguousarray(in_eights.T).any(axis=0)  # numpy is slow along short rows
    batch.ok[:] = ~is_damaged
    damaged = np.flatnonzero(is_damaged)
    return damaged, remainders.take(damaged, axis=0)


def correct_symbols(decoder: Decoder, general: Corrector, batch: Batch) -> None:
    """Correct a batch of symbols by the decoder's packed corrector if that pays, and else by `general`."""
    code = decoder.code
    is_plain = batch.erased is None and batch.trace is None
    if not is_plain or not is_worth_packing(len(batch.words), code.n, code.k) or decoder.packed_corrector is None:
        general(batch)
        return
    packed = Batch(np.packbits(batch.words, axis=1))
    decoder.packed_corrector(packed)
    repaired = np.flatnonzero(packed.errors)
    batch.words[repaired] = np.unpackbits(packed.words[repaired], axis=1, count=code.n)
    batch.ok[:] = packed.ok
    batch.errors[:] = packed.errors


def correct_as_symbols(encoder: PackedEncoder, corrector: Corrector, radius: int, batch: Batch) -> None:
    """Correct a packed batch by a corrector of symbols, which is shown only the words that are damaged."""
    damaged, _ = accept_codewords(encoder, batch)
    words_at_a_time = max(_BITS_AT_A_TIME // encoder.n, 1)
    for start in range(0, len(damaged), words_at_a_time):
        which = damaged[start : start + words_at_a_time]
        symbols = Batch(np.unpackbits(batch.words[which], axis=1, count=encoder.n))
        corrector(symbols)
        is_kept = symbols.ok & (symbols.errors <= radius)
        kept = which[is_kept]
        batch.words[kept] = np.packbits(symbols.words, axis=1)[is_kept]
        batch.ok[kept] = True
        batch.errors[kept] = symbols.errors[is_kept]
