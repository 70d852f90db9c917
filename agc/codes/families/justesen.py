"""Justesen codes: Reed-Solomon outside, and symbol i sent as the bits of (c, a^i c), high bit first."""

from functools import partial

import numpy as np

from agc.algebra.fields import field_spec
from agc.codes.base import LARGEST_MATRIX, Code, Offer
from agc.codes.families.rs import ReedSolomon
from agc.codes.names import Family, Options, spread
from agc.decoders.batch import Corrector
from agc.decoders.concatenated import gmd
from agc.encoders.systematic import Systematic
from agc.support.lazy import Array, lazy

_LARGEST_M = 12  # the inner decoder tries all 2^m words of each block


class Justesen(Code):
    family = "justesen"
    field_spec = field_spec(2)

    def __init__(self, m: int, k: int) -> None:
        self.m, self.settings = m, {"m": m, "k": k}
        self.outer = ReedSolomon(field_spec(1 << m), (1 << m) - 1, k)
        self.n, self.k = 2 * m * self.outer.n, m * k
        field = self.outer.arithmetic
        symbols = np.arange(field.order, dtype=np.int32)
        self.inner_words = np.array([symbols << m | field.mul(symbols, factor) for factor in field.exp])
        self.inner_distances = np.bitwise_count(self.inner_words[:, 1:]).min(axis=1).astype(np.int64)
        # A codeword is nonzero in at least D blocks, at worst those with the weakest inner codes.
        weakest = np.sort(self.inner_distances)[: self.outer.distance_bound]
        self.designed_distance = self.distance_bound = int(weakest.sum())

    def facts(self) -> dict[str, str]:
        inner = ", ".join(
            f"{count} of distance {d}" for d, count in zip(*np.unique(self.inner_distances, return_counts=True))
        )
        outer = f"RS({self.outer.n}, {self.outer.k}) over {self.outer.field_spec.describe()}"
        return {"outer code": outer, "inner codes": f"[{2 * self.m}, {self.m}]: {inner}"}

    def expand(self, outer_words: Array) -> Array:
        blocks = self.inner_words[np.arange(self.outer.n), outer_words]
        bits = blocks[:, :, None] >> np.arange(2 * self.m, dtype=np.int32)[::-1] & 1
        return bits.astype(np.uint8).reshape(len(blocks), self.n)

    @lazy
    def systematic(self) -> Systematic:
        return _Concatenating(self)

    def offers(self) -> dict[str, Offer]:
        offers = dict.fromkeys(("auto", "gmd"), self._bounded(self._gmd))
        if self.k * (self.n - self.k) <= LARGEST_MATRIX:
            offers["erasure"] = self._erasure_offer(self._by_linear_system)
        return offers

    def _gmd(self) -> Corrector:
        outer = self.outer
        tables = (self.inner_words, self.inner_distances, self.distance_bound, outer.arithmetic.dtype)
        return partial(gmd.decode, gmd.Concatenation(*tables, outer.corrector(), self.expand))


class _Concatenating(Systematic):
    def __init__(self, code: Justesen) -> None:
        first_halves = 2 * code.m * np.arange(code.outer.k)[:, None] + np.arange(code.m)
        super().__init__(code.arithmetic, code.n, first_halves.ravel())
        self._code = code

    def parity(self, messages: Array) -> Array:
        outer = self._code.outer
        symbols = outer.arithmetic.array(gmd.pack_blocks(messages, self._code.m))
        return self._code.expand(outer.systematic.encode(symbols)).take(self.redundancy, axis=1)


def _build(options: Options) -> Justesen:
    options.allow(("m", "k"))
    options.require("m", ["justesen:m=4,k=7", "justesen:m=6,k=31", "justesen:m=8,k=127"])
    m = options.integer("m", 2, _LARGEST_M)
    options.require("k", [f"justesen:m={m},k={k}" for k in spread(range(1, (1 << m) - 1), 8)])
    return Justesen(m, options.integer("k", 1, (1 << m) - 2))


FAMILY = Family("Justesen's concatenated binary codes", "justesen:m=6,k=31", _build)
