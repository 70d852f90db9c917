"""A reading is one of the ways in which the bytes of a stored word may be symbols."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from agc.codes.families.presets import DUAL_BASIS
from agc.formats.raw.conventions import CCSDS_MARKER
from agc.identification.samples import Sample
from agc.support.arrays import Bytes, Mask, Words

_NARROWEST_SYMBOL = 3  # bits, of a Reed-Solomon code
WIDEST_SYMBOL = 16
PRIME = 929  # the one odd field that devices use, in PDF417

_SHORTEST_ROW = 3  # two checks and a message
_LONGEST_MARKER = 64  # bytes
_LONGEST_MARKER_BEFORE_CONSTANTS = 8  # if the data begins with constant bytes too, each end of the marker is a trial
_GREATEST_DEPTH = 256
_GREATEST_WIDE_DEPTH = 16  # for symbols of more than a byte; each depth is a search, and theirs are slow


@dataclass(frozen=True)
class Reading:
    """A stored word is a marker, `depth` interleaved rows of n symbols, some bits of padding, and spare bytes."""

    field_size: int
    stride: int  # the bits that a symbol takes up
    marker: int  # bytes
    n: int
    padding: int = 0
    depth: int = 1
    is_lsb_first: bool = False
    is_dual: bool = False  # whether the symbols are in the dual basis of CCSDS
    parity_bit: Literal["first", "last"] | None = None  # where a binary word has one more bit, besides its n
    spare: int = 0  # bytes

    @property
    def is_packed(self) -> bool:
        return self.stride % 8 != 0

    @property
    def fills_its_bits(self) -> bool:
        """Return whether any bytes are symbols, so that a mask may have any bytes too."""
        return self.field_size == 1 << self.stride

    def shape(self) -> Reading:
        """Return what it shares with the readings in which the differences of words have the same roots."""
        if self.parity_bit:
            return self
        return replace(self, marker=0, n=0, padding=0 if self.field_size == 2 else self.padding)

    def has_constant_padding(self, words: Bytes) -> bool:
        padding = _in_bit_order(self.body(words)[:, -1:], self.is_lsb_first) % (1 << self.padding)
        return bool((padding == padding[0]).all())

    def body(self, words: Bytes) -> Bytes:
        """Return a view of the words without their markers and their spare bytes."""
        return words[:, self.marker : words.shape[1] - self.spare]

    def symbols(self, words: Bytes) -> Words:
        """Return the symbols as [word, position], with any parity bit."""
        symbols = np.minimum(self._values(words), self.field_size - 1)
        return _from_dual_basis()[symbols] if self.is_dual else symbols

    def has_only_symbols(self, words: Bytes) -> Mask:
        """Return for each word whether its values lie in the field, as those of a damaged word may not."""
        return np.asarray(self._values(words).max(axis=1) < self.field_size)

    def _values(self, words: Bytes) -> Words:
        values = _symbols(self.body(words), self.stride, self.is_lsb_first)
        return values[:, : self.n * self.depth + bool(self.parity_bit)]

    def rows(self, words: Bytes) -> Words:
        """Return the symbols as [word, row, position], without any parity bit."""
        start = int(self.parity_bit == "first")
        symbols = self.symbols(words)[:, start : start + self.n * self.depth]
        return symbols.reshape(len(words), self.n, self.depth).transpose(0, 2, 1)


def all_readings(sample: Sample, searched: Bytes) -> Iterator[Reading]:
    """Yield the ways to read the sample. `searched` are those of its words that the search uses."""
    for spare in _spares(searched) if sample.symbol_bytes is None else [0]:
        without_spare = replace(sample, words=sample.words[:, : sample.words.shape[1] - spare])
        yield from (replace(reading, spare=spare) for reading in _readings_to_the_end(without_spare))


def _readings_to_the_end(sample: Sample) -> Iterator[Reading]:
    for marker in _markers(sample.words):
        for is_lsb_first in (False, True) if sample.symbol_bytes is None else (False,):
            body = _in_bit_order(sample.words[:, marker:], is_lsb_first)
            bits = 8 * body.shape[1]
            most_padding = _constant_last_bits(body)
            for field_size, stride in _symbol_forms(body, sample):
                for padding in range(bits % stride, most_padding + 1, stride):
                    whole = Reading(field_size, stride, marker, (bits - padding) // stride, padding, 1, is_lsb_first)
                    yield from _binary(whole, sample.words) if field_size == 2 else _interleaved(whole)


def constant_start(words: Bytes) -> int:
    """Return how many bytes nearly all words begin with. A single word shows none, but for a well-known marker."""
    if len(words) == 1:
        return len(CCSDS_MARKER) if words[0].tobytes().startswith(CCSDS_MARKER) else 0
    return int(np.append(is_constant(words), False).argmin())


def shared_end(words: Bytes) -> int:
    """Return how many bytes all of these different words end with. A single word shows none."""
    return int((words == words[0]).all(axis=0)[::-1].argmin())


def usual_bytes(words: Bytes) -> bytes:
    """Return for each column the byte that most words have, if there is one."""
    return np.sort(words, axis=0)[len(words) // 2].tobytes()


def is_constant(columns: Bytes) -> Mask:
    """Return for each column whether three quarters of the words agree, so that a damaged word hides nothing."""
    agreeing = (columns == np.frombuffer(usual_bytes(columns), np.uint8)).sum(axis=0)
    return np.asarray(4 * agreeing >= 3 * len(columns))


def _markers(words: Bytes) -> list[int]:
    constant = min(constant_start(words), words.shape[1] - 1)
    markers = {*range(min(constant, _LONGEST_MARKER_BEFORE_CONSTANTS) + 1)}
    return sorted(markers | {constant} if constant <= _LONGEST_MARKER else markers)


def _spares(words: Bytes) -> list[int]:
    """Return how many last bytes may be spare: none, or those that are constant, since parity never is."""
    nearly_constant = constant_start(words[:, ::-1]) % words.shape[1] if len(words) > 1 else 0
    return sorted({0, shared_end(words), nearly_constant})


def _constant_last_bits(body: Bytes) -> int:
    """Return how many last bits are constant, up to seven. In a single word they are the zeros."""
    last = body[:, -1:] if len(body) > 1 else np.array([body[0, -1:], [0]], np.uint8)
    return max(bits for bits in range(8) if is_constant(last & np.uint8((1 << bits) - 1))[0])


def _symbol_forms(body: Bytes, sample: Sample) -> list[tuple[int, int]]:
    """Return the field sizes and strides that these bytes allow."""
    forms = set()
    if sample.symbol_bytes is None:
        forms = {(1 << width, width) for width in (1, *range(_NARROWEST_SYMBOL, WIDEST_SYMBOL + 1))}
    for size in (sample.symbol_bytes,) if sample.symbol_bytes else (1, 2):
        if body.shape[1] % size:
            continue
        # In most words, since a damaged one may have any bits.
        largest = int(np.sort(_symbols(body, 8 * size).max(axis=1))[len(body) // 2])
        narrowest = max(largest.bit_length(), _NARROWEST_SYMBOL if size == 1 else 9)
        # Few symbols may all lack their top bit by chance.
        forms |= {(1 << width, 8 * size) for width in (narrowest, narrowest + 1) if width <= 8 * size}
        if size == 1 and largest == 1 and sample.base:
            forms.add((2, 8))
        if size == 2 and largest < PRIME:
            forms.add((PRIME, 16))
    return sorted(forms)


def _binary(whole: Reading, words: Bytes) -> Iterator[Reading]:
    if not _SHORTEST_ROW <= whole.n < 1 << WIDEST_SYMBOL:
        return
    yield whole
    parities = whole.symbols(words).sum(axis=1, keepdims=True, dtype=np.uint8) & 1
    if whole.n > _SHORTEST_ROW and is_constant(parities)[0]:
        yield replace(whole, n=whole.n - 1, parity_bit="last")
        yield replace(whole, n=whole.n - 1, parity_bit="first")


def _interleaved(whole: Reading) -> Iterator[Reading]:
    greatest = _GREATEST_DEPTH if whole.field_size <= 256 else _GREATEST_WIDE_DEPTH
    for depth in range(1, greatest + 1):
        n, left_over = divmod(whole.n, depth)
        if not left_over and _SHORTEST_ROW <= n < whole.field_size:
            yield replace(whole, n=n, depth=depth)
            if whole.field_size == 256:
                yield replace(whole, n=n, depth=depth, is_dual=True)


def _in_bit_order(body: Bytes, is_lsb_first: bool) -> Bytes:
    return np.packbits(np.unpackbits(body, axis=1), axis=1, bitorder="little") if is_lsb_first else body


def _symbols(body: Bytes, stride: int, is_lsb_first: bool = False) -> Words:
    """Return as many symbols as each row has room for."""
    bits = np.unpackbits(body, axis=1, bitorder="little" if is_lsb_first else "big")
    count = bits.shape[1] // stride
    place_values = 1 << np.arange(stride, dtype=np.uint16)[::-1]
    return np.asarray(bits[:, : count * stride].reshape(len(body), count, stride) @ place_values)


def _from_dual_basis() -> Words:
    labels = np.zeros(256, np.uint16)  # of each conventional symbol
    for bit, image in enumerate(DUAL_BASIS):
        labels[1 << bit : 2 << bit] = labels[: 1 << bit] ^ image
    return labels.argsort().astype(np.uint16)
