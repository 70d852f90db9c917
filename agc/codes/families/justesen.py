"""A Justesen code sends symbol i of a Reed-Solomon word, c, as the bits of (c, a^i c), high bit first."""

from __future__ import annotations

import numpy as np

from agc.algebra.fields import field_spec
from agc.codes.base import Code
from agc.codes.families.rs import ReedSolomon
from agc.codes.names import Family, Options, spread
from agc.decoders.gmd import Concatenation, pack_blocks
from agc.decoders.structures import ConcatenatedStructure, LinearStructure
from agc.encoders.systematic import Systematic
from agc.support.arrays import Words
from agc.support.lazy import lazy

_LARGEST_M = 12  # the inner decoder tries all 2^m words of each block
_CODES_IN_TABLE = 8  # fewer than usual, since the distance of each takes all its inner words
_EXAMPLES = ("justesen:m=4,k=7", "justesen:m=6,k=31", "justesen:m=8,k=127")


class Justesen(Code):
    family = "justesen"
    field_spec = field_spec(2)

    def __init__(self, m: int, k: int) -> None:
        """The outer code has dimension k over GF(2^m). Each of its symbols becomes a block of 2 m bits."""
        self.m = m
        self.settings = {"m": m, "k": k}
        self.outer = ReedSolomon(field_spec(1 << m), (1 << m) - 1, k)
        self.n = 2 * m * self.outer.n
        self.k = m * k
        field = self.outer.arithmetic
        symbols = np.arange(field.order, dtype=np.int32)
        # [block, symbol] = the bits of that inner word, as one integer.
        self.inner_words = np.array([symbols << m | field.mul(symbols, factor) for factor in field.exp])
        self.inner_distances = np.bitwise_count(self.inner_words[:, 1:]).min(axis=1).astype(np.int64)
        # A codeword is nonzero in as many blocks as the outer distance, at worst those with the weakest inner codes.
        weakest = np.sort(self.inner_distances)[: self.outer.distance_bound]
        self.designed_distance = self.distance_bound = int(weakest.sum())

    def facts(self) -> dict[str, str]:
        distances, counts = np.unique(self.inner_distances, return_counts=True)
        inner = ", ".join(f"{count} of distance {distance}" for distance, count in zip(distances, counts))
        return {
            "outer code": f"RS({self.outer.n}, {self.outer.k}) over {self.outer.field_spec.describe()}",
            "inner codes": f"[{2 * self.m}, {self.m}]: {inner}",
        }

    def structures(self) -> list[object]:
        structures: list[object] = [ConcatenatedStructure(self._concatenation)]
        if self.parity_matrix_fits:
            structures.append(LinearStructure())
        return structures

    def _concatenation(self) -> Concatenation:
        outer_dtype = self.outer.arithmetic.dtype
        correct_outer = self.outer.decoder().corrector
        return Concatenation(
            self.inner_words, self.inner_distances, self.distance_bound, outer_dtype, correct_outer, self.expand
        )

    def expand(self, outer_words: Words) -> Words:
        """Return the bits that these words of the outer code are sent as."""
        blocks = self.inner_words[np.arange(self.outer.n), outer_words]
        shifts = np.arange(2 * self.m, dtype=np.int32)[::-1]
        bits = (blocks[:, :, None] >> shifts) & 1
        return bits.astype(np.uint8).reshape(len(blocks), self.n)

    @lazy
    def systematic(self) -> Systematic:
        return _Concatenating(self)


class _Concatenating(Systematic):
    """The message stands in the first half of each of the first blocks."""

    def __init__(self, code: Justesen) -> None:
        block_starts = 2 * code.m * np.arange(code.outer.k)
        first_halves = block_starts[:, None] + np.arange(code.m)
        super().__init__(code.arithmetic, code.n, first_halves.ravel())
        self._code = code

    def parity(self, messages: Words) -> Words:
        outer = self._code.outer
        symbols = outer.arithmetic.array(pack_blocks(messages, self._code.m))
        return self._code.expand(outer.systematic.encode(symbols)).take(self.redundancy, axis=1)


def _build(options: Options) -> Justesen:
    options.allow(("m", "k"))
    options.require(["m"], _EXAMPLES)
    m = options.integer("m", 2, _LARGEST_M)
    outer_length = (1 << m) - 1
    options.require(["k"], [f"justesen:m={m},k={k}" for k in spread(range(1, outer_length), _CODES_IN_TABLE)])
    return Justesen(m, options.integer("k", 1, outer_length - 1))


FAMILY = Family("Justesen's concatenated binary codes", "justesen:m=6,k=31", _build)
