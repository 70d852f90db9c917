"""The erasure code of shards, in which any k of n pieces give the others. docs/shard-format.md fixes its meaning.

Data piece i stands at point i of algebra/cauchy.py, and parity piece j at the last point but j. A parity piece is the
sum of each data piece divided by the sum of their two points.

That sum is P(z) / D(z), where D is 0 at the data's points and P has a lower degree. So each piece is P / D at its
point, without a factor of D that is 0 there. Lagrange's formula for P on any k points K then gives the piece at t as

    r(t) times the sum over s in K of piece(s) / (r(s) (t + s)),    where r = K / D, again without factors that are 0.
"""

from __future__ import annotations

import ctypes
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np

from agc.algebra.cauchy import NARROWEST, CauchyProduct, ScatteredRows, cantor_points
from agc.algebra.checking import numpy_product
from agc.algebra.field_arithmetic import Field, field_of
from agc.algebra.fields import field_spec
from agc.encoders.sampling import Sampler
from agc.kernels.jit import kernel
from agc.kernels.lanes import WIDE
from agc.support import threads
from agc.support.arrays import Bytes, Integers, Symbols
from agc.support.errors import AgcError
from agc.support.lazy import lazy

MOST_SHARDS = 65535
_POLYNOMIALS = {256: 0x11D, 65536: 0x1002D}
_PATTERNS_KEPT = 8
_MOST_PAIRS = 1 << 16  # of points, whose sums are quicker to list than a transform of the whole field is
_LEAST_SHARED = 1 << 20  # bytes of all pieces that repay another thread
_CHECKED_PRODUCTS = 1 << 18  # in numpy for one sample, which bounds the parity pieces that it covers
Numbers: TypeAlias = "range | tuple[int, ...]"  # of pieces


class PlacedPieces(NamedTuple):
    """These are equally long runs of bytes, wherever they lie. `rows_of` and `strings_of` make them."""

    addresses: Integers
    size: int
    owner: object  # which keeps that memory alive

    def in_field(self, field: Field) -> ScatteredRows:
        """Return them as rows within all of memory. Each must start on a whole symbol."""
        offsets = self.addresses - _FIRST_ADDRESS
        return ScatteredRows(_all_memory(field.dtype), offsets >> 1 if field.dtype.itemsize == 2 else offsets)

    def places(self) -> Integers:
        """Return where each byte lies in `_all_memory`, as [piece, byte]."""
        return self.addresses[:, None] + np.arange(-_FIRST_ADDRESS, self.size - _FIRST_ADDRESS)

    def copied(self) -> PlacedPieces:
        views = [_memory_at(address, self.size, _WRITABLE) for address in self.addresses.tolist()]
        return rows_of(np.frombuffer(b"".join(views), np.uint8).reshape(len(views), self.size))


def rows_of(rows: Bytes | Sequence[Bytes]) -> PlacedPieces:
    """Return the rows of an array, or some arrays of one dimension. Each must be contiguous."""
    if isinstance(rows, np.ndarray):
        return PlacedPieces(np.arange(len(rows)) * rows.strides[0] + rows.ctypes.data, rows.shape[1], rows)
    return PlacedPieces(np.array([row.ctypes.data for row in rows]), len(rows[0]), rows)


def strings_of(strings: Sequence[bytes]) -> PlacedPieces:
    """Return exact `bytes` objects. Each holds its bytes at one distance from its own address, which `id` gives."""
    kept = tuple(strings)
    distance = np.frombuffer(kept[0], np.uint8).ctypes.data - id(kept[0])
    return PlacedPieces(np.fromiter(map(id, kept), np.int64, len(kept)) + distance, len(kept[0]), kept)


_FIRST_ADDRESS = 64  # a buffer may not start at 0
_BYTE = np.dtype(np.uint8)
_WRITABLE = 0x200  # PyBUF_WRITE
_memory_at = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.c_ssize_t, ctypes.c_int)(
    ("PyMemoryView_FromMemory", ctypes.pythonapi)
)


@cache
def _all_memory(dtype: np.dtype[np.unsignedinteger]) -> Symbols:
    """A kernel takes only arrays. Through this one it reaches rows that belong to many, without a copy of them."""
    return np.frombuffer(_memory_at(_FIRST_ADDRESS, 1 << 62, _WRITABLE), dtype)


class ShardCode:
    """Pieces are numbered from 0, with the data first. Their size must be a multiple of `symbol_size`."""

    def __init__(self, data: int, parity: int) -> None:
        if data < 1 or parity < 1 or data + parity > MOST_SHARDS:
            cure = f"use at least 1 of each, and at most {MOST_SHARDS} in all"
            raise AgcError(f"{data} data and {parity} parity shards cannot be; {cure}")
        self.data = data
        self.parity = parity
        self.symbol_size = 1 if data + parity <= 256 else 2
        self._product_for = lru_cache(_PATTERNS_KEPT)(self._new_product)

    @lazy
    def _field(self) -> Field:
        size = 256**self.symbol_size
        return field_of(field_spec(size, _POLYNOMIALS[size]))

    def encode(self, data: PlacedPieces, parity: PlacedPieces) -> None:
        """Fill the parity pieces."""
        self.fill(range(self.data), data, range(self.data, self.data + self.parity), parity)

    def add_checked_parity(self, rows: Bytes) -> None:
        """Fill the parity rows below the data rows. Raise KernelError if a sample of them is wrong."""
        self.encode(rows_of(rows[: self.data]), rows_of(rows[self.data :]))
        checked, sampler = self._sampling
        symbols = rows.view(self._field.dtype)
        sampler.check(symbols.shape[1], lambda some: (symbols[: self.data, some].T, symbols[checked, some].T))

    @lazy
    def _sampling(self) -> tuple[Integers, Sampler]:
        """Return the parity pieces that are checked, and a sampler that works them out by their definition."""
        field, count = self._field, self.data + self.parity
        checked = np.linspace(self.data, count - 1, min(self.parity, _CHECKED_PRODUCTS // self.data)).astype(np.int64)
        matrix = field.inverse(cantor_points(field)[np.arange(self.data)[:, None] ^ self._points(checked)])
        return checked, Sampler(field, count, lambda messages: numpy_product(field, messages, matrix))

    def fill(self, known: Numbers, pieces: PlacedPieces, wanted: Numbers, out: PlacedPieces) -> None:
        """Fill `out` with the wanted pieces, from exactly k others with the numbers `known`."""
        width = pieces.size // self.symbol_size
        if not wanted or not width:
            return
        if width < NARROWEST:
            wider = np.zeros((len(known) + len(wanted), NARROWEST * self.symbol_size), np.uint8)
            wider[: len(known), : pieces.size] = _all_memory(_BYTE)[pieces.places()]
            self.fill(known, rows_of(wider[: len(known)]), wanted, rows_of(wider[len(known) :]))
            _all_memory(_BYTE)[out.places()] = wider[len(known) :, : out.size]
            return
        product = self._product_for(known, wanted)
        sources, targets = pieces.in_field(self._field), out.in_field(self._field)
        parts = min(len(known) * width // _LEAST_SHARED, width // WIDE)
        if parts <= 1 or (parts := min(parts, threads.idle_jobs())) <= 1:
            product.apply(sources, targets, 0, width)
            return
        edges = [width * part // parts & -WIDE for part in range(parts)] + [width]
        threads.in_parts(lambda part: product.apply(sources, targets, edges[part.start], edges[part.stop]), parts, 1)

    def _new_product(self, known_numbers: Numbers, wanted_numbers: Numbers) -> CauchyProduct:
        field = self._field
        known, wanted = self._points(np.array(known_numbers)), self._points(np.array(wanted_numbers))
        exponents = np.zeros(field.order, np.int64)  # of the factors of r
        exponents[known] = 1
        exponents[: self.data] -= 1
        logarithms = _logarithms_of_product(field, exponents, np.concatenate([known, wanted]))
        weights, factors = np.split(logarithms, [len(known)])
        return CauchyProduct(field, known, field.primitive_power(-weights), wanted, field.primitive_power(factors))

    def _points(self, pieces: Integers) -> Integers:
        return np.where(pieces < self.data, pieces, self._field.order - 1 - (pieces - self.data))


def _logarithms_of_product(field: Field, exponents: Integers, points: Integers) -> Integers:
    """Return for each of these points t the sum over all points s of exponents[s] log(t + s), with log 0 = 0."""
    factors = np.flatnonzero(exponents)
    if len(factors) * len(points) <= _MOST_PAIRS:
        return np.asarray(field.log[cantor_points(field)[points[:, None] ^ factors]] @ exponents[factors])
    # That is a convolution under xor, which Walsh's transform makes a product. The transform is its own inverse but for
    # a factor of the field's size, which is 1 modulo the number of units.
    _walsh(exponents)
    spectrum = exponents * _spectrum_of_logarithms(field)
    _walsh(spectrum)
    return spectrum[points]


@cache
def _spectrum_of_logarithms(field: Field) -> Integers:
    logarithms = field.log[cantor_points(field)]
    _walsh(logarithms)
    return logarithms % field.units


@kernel
def _walsh(values: Integers) -> None:
    half = 1
    while half < len(values):
        for start in range(0, len(values), 2 * half):
            for index in range(np.uint64(start), np.uint64(start + half)):
                other = np.uint64(index + np.uint64(half))
                values[index], values[other] = values[index] + values[other], values[index] - values[other]
        half *= 2
