"""A decoder is handed a `Batch` of words to correct in place, and may add the `Steps` of a trace to it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Self

import numpy as np

from agc.algebra.formulas import element
from agc.algebra.matrices import complement, spread
from agc.support.arrays import Integers, Mask, Reals, Symbols, Words
from agc.support.layout import counted

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from agc.algebra.field_arithmetic import Field

# A trace lists its fixed tables for words up to this length. Nobody works through a longer one by hand.
LONGEST_BY_HAND = 32
_HASH_FACTOR = 0x9E3779B97F4A7C15  # any odd number with mixed bits


@dataclass
class Batch:
    """It holds received words, a row each, and what has become of them.

    A decoder replaces the words that it can decode, sets their `ok` and `errors`, and leaves the others alone.
    `accept` and `accept_within` do all that. An erased symbol may hold any element of the field.

    Whoever passes words on to another decoder gets their batch from a method of this one, and never builds it by hand.
    So a field that is listed in PER_SYMBOL reaches the decoders behind every derived code.
    """

    # The fields besides `words` that have an entry for each symbol, with the entry of a symbol that is certain.
    PER_SYMBOL: ClassVar[dict[str, float]] = {"erased": False, "soft": 0}

    words: Words
    erased: Mask | None = None  # of the same shape; None if nothing is erased
    trace: list[Steps] | None = None  # if it is a list, there is one word, and a decoder that can trace appends to it
    candidates: list[Words] | None = None  # from a list decoder: for each word, the codewords that it found
    soft: Reals | None = None  # the costs of other symbols than these, as in soft/costs.py
    ok: Mask = field(init=False)  # for each word, whether it is decoded
    errors: Integers = field(init=False)  # for each word, the symbols corrected, erasures aside

    def __post_init__(self) -> None:
        self.ok = np.zeros(len(self.words), bool)
        self.errors = np.zeros(len(self.words), np.int64)
        if self.erased is not None and not self.erased.any():
            self.erased = None

    @property
    def is_plain(self) -> bool:
        """Return whether it has nothing but words: no erasures, no other field for each symbol, and no trace."""
        return self.trace is None and not self._per_symbol()

    @property
    def mask(self) -> Mask:
        """Return `erased` for kernels, which cannot take None: it has no columns if nothing is erased."""
        return np.zeros((len(self.words), 0), bool) if self.erased is None else self.erased

    def erasure_counts(self) -> Integers:
        return np.zeros(len(self.words), np.int64) if self.erased is None else count_marks(self.erased)

    def patterns(self, fewest: int = 1) -> Iterator[tuple[Mask, Integers]]:
        """Yield each pattern of erasures that so many words have, as a mask of positions, with those words' numbers."""
        count, n = self.words.shape
        if self.erased is None or (self.erased == self.erased[0]).all():
            if count >= fewest:
                yield np.zeros(n, bool) if self.erased is None else self.erased[0], np.arange(count)
            return
        # Sorting by a hash brings equal patterns together. A collision can only split a group.
        packed = np.zeros((count, -(-n // 64)), np.uint64)
        packed.view(np.uint8)[:, : -(-n // 8)] = np.packbits(self.erased, axis=1)
        hashes = (packed ^ packed >> 29) @ np.full(packed.shape[1], _HASH_FACTOR, np.uint64).cumprod()
        in_order = np.sort(hashes)
        if not (in_order[fewest - 1 :] == in_order[: max(count - fewest + 1, 0)]).any():
            return
        order = np.argsort(hashes)
        packed = packed.take(order, axis=0)
        edges = np.r_[0, np.flatnonzero(np.ascontiguousarray((packed[1:] != packed[:-1]).T).any(axis=0)) + 1, count]
        for group in np.flatnonzero(np.diff(edges) >= fewest):
            which = np.sort(order[edges[group] : edges[group + 1]])
            yield self.erased[which[0]], which

    def changed(self, which: Integers, codewords: Words) -> Mask:
        """Return where these codewords differ from the words with the indices `which`, erasures aside."""
        differs = codewords != self.words[which]
        return differs if self.erased is None else differs & ~self.erased[which]

    # Results.

    def accept(self, which: Integers, codewords: Words, keep: Mask | np.bool_ | bool = True) -> None:
        """Take codewords[i] as the result for the word which[i], wherever keep[i] is set."""
        keep = np.broadcast_to(keep, len(which))
        which = np.asarray(which)[keep]
        codewords = codewords[keep]
        self.errors[which] = count_marks(self.changed(which, codewords))
        self.words[which] = codewords
        self.ok[which] = True

    def accept_each(self, codewords: Words, keep: Mask | np.bool_ | bool = True) -> None:
        """Take codewords[i] as the result for word i, wherever keep[i] is set."""
        self.accept(np.arange(len(self.words)), codewords, keep)

    def accept_within(self, which: Integers, codewords: Words, distance: int) -> None:
        """Accept those codewords for which 2 errors + erasures < distance."""
        errors = count_marks(self.changed(which, codewords))
        self.accept(which, codewords, 2 * errors + self.erasure_counts()[which] < distance)
        if self.trace is not None and len(which):
            needs = f"the codeword that it found is {counted(errors[0], 'error')} away"
            self.explain_failure(f"{needs}, and it takes only those with 2 errors + erasures < {distance}")

    def explain_failure(self, reason: str) -> None:
        """If the word is traced and not decoded, say why."""
        if self.trace is not None and not self.ok.any():
            self.trace.append(Failure(reason))

    def take_results(self, which: Integers | slice, part: Batch) -> None:
        """Take over what has become of a `subset` of these words, which must still be undecoded here."""
        if not isinstance(which, slice):  # a view has changed them already
            self.words[which] = part.words
        self.ok[which] = part.ok
        self.errors[which] = part.errors
        if self.candidates is not None and part.candidates is not None:
            for word, found in zip(np.arange(len(self.words))[which], part.candidates):
                self.candidates[word] = found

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
        if rest.candidates is not None:
            self.candidates = self.candidates or self.empty_lists()
        self.take_results(which, rest)

    def empty_lists(self) -> list[Words]:
        """Return `candidates` with no codeword for any word."""
        return [self.words[:0].copy()] * len(self.words)

    # New batches. Each starts without results, and shares the trace.

    def replaced(self, **fields: NDArray[np.generic] | None) -> Self:
        """Return a batch with these arrays, such as `words`, which shares the other fields with this one."""
        return replace(self, candidates=None, **fields)  # type: ignore[arg-type]

    def copy(self) -> Self:
        """Return a batch with a copy of the words."""
        return self.replaced(words=self.words.copy())

    def subset(self, which: Integers | slice) -> Self:
        """Return a batch of these words. As in numpy, indices give copies, and a slice gives views."""
        return self._rearranged(lambda array: array[which])

    def blocks(self, positions: Integers) -> Self:
        """Return a batch of the blocks at positions[block, symbol]: those of the first word, then of the next."""
        width = positions.shape[1]
        return self._rearranged(lambda array: array.take(positions, axis=1).reshape(-1, width, *array.shape[2:]))

    def deinterleaved(self, height: int) -> Self:
        """Return a batch of the rows of interleaved words: those of the first word, then of the next."""
        columns = self.words.shape[1] // height
        return self._rearranged(
            lambda array: array.reshape(-1, columns, height).swapaxes(1, 2).copy().reshape(-1, columns)
        )

    def without(self, position: int) -> Self:
        """Return a batch of the words without their symbol at this position."""
        return self._rearranged(lambda array: np.ascontiguousarray(np.delete(array, position, axis=1)))

    def widened(self, positions: Integers, n: int) -> Self:
        """Return words of length n, which have these at the rising `positions`, and a certain 0 elsewhere."""
        wider = self._rearranged(lambda array: spread(array, positions, n))
        for name, array in wider._per_symbol().items():
            if certain := self.PER_SYMBOL[name]:
                array[:, complement(positions, n)] = certain
        return wider

    def erasing(self, positions: Sequence[int]) -> Self:
        """Return a batch of the same words, in which these positions are erased as well."""
        erased = np.zeros(self.words.shape, bool) if self.erased is None else self.erased.copy()
        erased[:, positions] = True
        return self.replaced(erased=erased)

    def _per_symbol(self) -> dict[str, NDArray[np.generic]]:
        return {name: array for name in self.PER_SYMBOL if (array := getattr(self, name)) is not None}

    def _rearranged(self, rearrange: Callable[[NDArray[np.generic]], NDArray[np.generic]]) -> Self:
        fields = {name: rearrange(array) for name, array in self._per_symbol().items()}
        return self.replaced(words=rearrange(self.words), **fields)


Corrector = Callable[[Batch], None]


def count_marks(marks: Mask) -> Integers:
    """Return how many are set in each row. This is several times quicker than summing them."""
    packed = np.packbits(marks, axis=1)
    if packed.shape[1] % 8 == 0 and packed.flags.c_contiguous:  # whole items of 8 bytes leave fewer counts to sum
        return np.bitwise_count(packed.view(np.uint64)).sum(axis=1, dtype=np.int64)
    return np.bitwise_count(packed).sum(axis=1, dtype=np.int64)


class Notation(NamedTuple):
    """It names the field in which the steps of a trace compute."""

    field: Field
    embedding: Symbols | None = None  # [symbol] = its element, unless the symbols are elements already

    def text_of(self, symbol: int) -> str:
        return element(self.field, symbol if self.embedding is None else self.embedding[symbol])


@dataclass
class Steps:
    """This is one table of a trace. The titles, which should be short, also make up its route."""

    title: str
    columns: Sequence[str] = ()
    rows: list[Sequence[object]] = field(default_factory=list)
    text: str = ""  # it stands above the table, and says what the columns mean
    is_across: bool = False  # whether the table lies on its side, which suits many short rows
    notation: Notation | None = None  # needed only where the steps do not compute with the code's own symbols
    has_elements: bool = True  # whether it writes symbols as powers of a, so that the trace needs a key to those


class Failure(Steps):
    """In a trace, it ends an attempt that gave no codeword. Its title continues "Result: failed, because"."""
