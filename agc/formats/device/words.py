"""The words of one table [[words]]: they share a code, do not overlap, and are read through one gather table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from agc.codes.base import Code
from agc.decoders.batch import Batch
from agc.formats.raw.binary import Binary
from agc.formats.raw.conventions import Conventions, Frames
from agc.formats.raw.decode import DecodeSettings, corrected
from agc.formats.raw.encode import encode_packed
from agc.formats.raw.layout import NOT_STORED, Layout, RowMask, layout_of_places, on_last_bytes
from agc.formats.raw.packing import symbol_bits
from agc.formats.raw.storage import Storage
from agc.kernels.jit import helper, kernel
from agc.support.arrays import Bytes, Integers, Mask, Words
from agc.support.errors import AgcError
from agc.support.lazy import lazy

if TYPE_CHECKING:
    from agc.decoders.tracing import WordTrace

_BYTES_AT_A_TIME = 256  # of a word that may be erased


@dataclass
class WordResults:
    """This says how words have fared, in arrays of the shape [frame, word of the frame]."""

    ok: Mask
    errors: Integers
    erasures: Integers
    is_erased: Mask  # whether it is flash memory that was never written

    @classmethod
    def failed(cls, frames: int, words: int) -> WordResults:
        return cls(*(np.zeros((frames, words), kind) for kind in (bool, np.int64, np.int64, bool)))

    def of(self, frames: Integers | Sequence[int]) -> WordResults:
        return WordResults(self.ok[frames], self.errors[frames], self.erasures[frames], self.is_erased[frames])


class Correction(NamedTuple):
    """This is what one pass over a table's words proposes."""

    results: WordResults
    is_changed: Mask  # for each word
    words: Words  # as symbols, or as their plain bytes
    is_packed: bool
    traces: Sequence[WordTrace]


class PlacedWords(Binary):
    """These words lie where places[word, bit] says: the data of each, then its parity, then any spare bits.

    A place counts the bits of a frame in the order in which the code reads them. `scrambler` is xored onto each frame.
    """

    described_by = "the device's marker, code and scrambler"

    def __init__(
        self, code: Code, conventions: Conventions, places: Integers, scrambler: Bytes, knows_erased: bool
    ) -> None:
        self.code = code
        self.is_words = True
        self.conventions = conventions
        self.count = len(places)
        is_stored = places != NOT_STORED
        self._knows_erased = knows_erased
        self._stored_bits = np.packbits(is_stored, axis=1)
        in_symbols = code.n * symbol_bits(code.field_spec.order, conventions.is_packed)
        zeros = np.flatnonzero(~is_stored[:, :in_symbols].all(axis=0))
        self._zeros = slice(zeros[0] // 8, zeros[-1] // 8 + 1) if len(zeros) else None  # the bytes that hold them all
        # Storage puts the bits of each byte in order, so the table must deliver them as a byte of the file has them.
        order = conventions.bit_order
        self.in_file = np.where(is_stored, places ^ order, NOT_STORED)[:, np.arange(places.shape[1]) ^ order]
        self.layout = layout_of_places(self.in_file, len(scrambler))
        self.storage = _PlacedStorage(code, conventions, self.layout, self._stored_bits, scrambler)

    def correct(self, frames: Frames, settings: DecodeSettings) -> Correction:
        """Decode the words of these frames, which stay as they are."""
        storage = self.storage
        plain = storage.plain_bytes(frames.data)
        is_erased = np.zeros(len(plain), bool)
        if self._knows_erased:
            zero_bits = np.empty(len(plain), np.int64)
            most = self.code.radius if settings.radius is None else min(self.code.radius, settings.radius)
            _count_differences(zero_bits, plain, self._erased_words, most)
            is_erased = zero_bits <= most
            plain[is_erased] = 0  # a codeword, on which the decoder spends no time
        stays_packed = storage.has_packed_bits and frames.unknown is None and not settings.trace
        corrector = settings.decoder_of(self.code).packed_corrector if stays_packed else None
        traces: Sequence[WordTrace] = ()
        if corrector:
            corrector(batch := Batch(plain))
        else:
            batch, traces = corrected(self.code, self.rows_of(frames, plain=plain), settings)
        if is_erased.any():
            batch.ok[is_erased] = True
            batch.errors[is_erased] = zero_bits[is_erased]
        if self._zeros and batch.errors.any():
            # A correction among the zeros that were never stored shows a wrong codeword.
            suspects = np.flatnonzero(batch.errors)
            found = (batch.words if corrector else storage.bytes_of(batch.words))[:, self._zeros][suspects]
            not_stored = ~self._stored_bits[:, self._zeros][suspects % self.count]
            for word in suspects[(found & not_stored).any(axis=1)].tolist():
                batch.ok[word] = batch.errors[word] = False
                if traces:
                    traces[word].fail("it would change some of the zeros that the device does not store")
        erasures = batch.erasure_counts()
        shape = (-1, self.count)
        results = WordResults(
            batch.ok.reshape(shape), batch.errors.reshape(shape), erasures.reshape(shape), is_erased.reshape(shape)
        )
        return Correction(results, batch.ok & (batch.errors + erasures > 0), batch.words, bool(corrector), traces)

    def apply(self, correction: Correction, frames: Bytes) -> None:
        """Write the words that it has changed into the frames."""
        plain = correction.words if correction.is_packed else self.storage.bytes_of(correction.words)
        cleaned = np.flatnonzero(correction.results.is_erased.reshape(-1) & correction.is_changed)
        if len(cleaned):
            plain[cleaned] = self._erased_words[cleaned % self.count]
        self.layout.put(self.storage.masked_bytes(plain, in_place=True), frames, correction.is_changed)

    @lazy
    def _erased_words(self) -> Bytes:
        return self.storage.plain_bytes(np.full((1, self.layout.frame_bytes), 0xFF, np.uint8))

    def bits_of(self, words: Mask) -> Bytes:
        """Return frames with a 1 in each bit of the words that are marked in [frame, word]."""
        return self.layout.put(
            np.repeat(words.reshape(-1, 1) * np.uint8(0xFF), self.layout.word_bytes, axis=1),
            np.zeros((len(words), self.layout.frame_bytes), np.uint8),
        )

    def add_parity(self, frames: Bytes) -> None:
        """Work out the parity of each word from its data, and write it into the frames."""
        storage, code = self.storage, self.code
        plain = storage.plain_bytes(frames)
        if storage.has_packed_bits and code.packed:
            words = encode_packed(code, np.ascontiguousarray(code.packed.messages(plain)))
        else:
            messages = storage.rows_of(Frames(frames), plain).symbols.take(code.systematic.information, axis=1)
            if messages.max() >= self.field_size:
                raise AgcError(f"the data has {messages.max()}, which is no symbol of {code.field_spec}; use less")
            words = storage.bytes_of(code.encode_plain(messages.astype(code.arithmetic.dtype, copy=False)))
        self.layout.put(storage.masked_bytes(words, in_place=True), frames)


class _PlacedStorage(Storage):
    """Its mask covers all the words of a frame, since a scrambler gives each of them another."""

    def __init__(self, code: Code, conventions: Conventions, layout: Layout, stored: Bytes, scrambler: Bytes) -> None:
        super().__init__(code, True, conventions._replace(mask=None))
        self.layout = layout
        self._put_data_first()
        mask = layout.words_in(scrambler[None])
        if conventions.mask == "erased":
            ones = np.minimum(self._symbols_of(stored), code.field_spec.order - 1).astype(code.arithmetic.dtype)
            word_of_ones = self.bytes_of(code.encode_plain(ones.take(code.systematic.information, axis=1)))
            mask ^= self._in_bit_order(~word_of_ones & stored)
        elif isinstance(conventions.mask, bytes):
            mask ^= on_last_bytes(conventions.mask, layout.word_bytes) & self._in_bit_order(stored)
        self.mask = RowMask(mask.reshape(-1)) if mask.any() else None


@kernel
def _count_differences(counts: Integers, words: Bytes, patterns: Bytes, most: int) -> None:
    """Count the bits in which each word differs from its pattern, and stop at more than `most`."""
    size = words.shape[1]
    for number in range(len(words)):
        word = words[number]
        pattern = patterns[number % len(patterns)]
        count = 0
        start = 0
        while start < size and count <= most:
            stop = min(start + _BYTES_AT_A_TIME, size)
            if _any_differ(word, pattern, start, stop):
                while start < stop and count <= most:
                    bits = np.int64(word[start] ^ pattern[start])
                    while bits:
                        bits &= bits - 1
                        count += 1
                    start += 1
            start = stop
        counts[number] = count


@helper
def _any_differ(word: Bytes, pattern: Bytes, start: int, stop: int) -> bool:
    """This loop has no exit, so it becomes vector instructions."""
    differences = np.uint8(0)
    for index in range(np.uint64(start), np.uint64(stop)):
        differences = np.uint8(differences | word[index] ^ pattern[index])
    return bool(differences)
