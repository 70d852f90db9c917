"""A short way for an input that is just one word, as when a program decodes each packet or sector as it comes.

It gives what decode.py would. If that might have more to say, as about a word that fails, it gets the word instead.
"""

from __future__ import annotations

import numpy as np

from agc.decoders.catalog.alternant import BerlekampMassey
from agc.decoders.key_equation.single import SingleCorrector, suits
from agc.decoders.structures import AlternantStructure
from agc.formats.raw.binary import Binary
from agc.formats.raw.conventions import PACKED
from agc.formats.raw.decode import DecodeSettings
from agc.formats.raw.diagnose import looks_shifted
from agc.io.text import HEX_TEXT

_LIKE_TEXT = HEX_TEXT + b"\0\xef\xbb\xbf\xfe\xff"  # with the marks and the zeros of Unicode


class SingleWord:
    """This takes the message out of one stored word. `for_words` says whether it applies."""

    def __init__(self, words: Binary, settings: DecodeSettings) -> None:
        code, storage = words.code, words.storage
        self._n = code.n
        self._message_bytes = code.k * storage.packing.bits // 8
        in_order = np.arange(256, dtype=np.uint8)
        if words.conventions.is_lsb_first:
            in_order = np.packbits(np.unpackbits(in_order), bitorder="little")
        self._corrector = SingleCorrector(
            code.structure(AlternantStructure).tables(),
            settings.decoder_of(code).radius,
            in_order,
            storage.mask.content if storage.mask else np.zeros(storage.frame_bytes, np.uint8),
            code.packed,
        )

    @classmethod
    def for_words(cls, words: Binary, settings: DecodeSettings) -> SingleWord | None:
        code, conventions = words.code, words.conventions
        is_plain = (settings.emit, settings.encoder, settings.receiver) == ("message", "systematic", PACKED)
        if not is_plain or settings.report or settings.trace or conventions.layout or conventions.is_reversed:
            return None
        if not isinstance(code.decoder(settings.decoder), BerlekampMassey):
            return None
        has_bits = code.packed is not None and code.k % 8 == 0
        if not (has_bits or code.field_spec.order == 256) or code.systematic.information[-1] != code.k - 1:
            return None
        return cls(words, settings) if suits(code.structure(AlternantStructure).tables(), has_bits) else None

    def decode(self, stored: bytes | bytearray) -> tuple[bytes, int] | None:
        """Return the message and the number of errors, or None to leave the word to the general way."""
        found = self._corrector.correct(stored)
        if found is None:
            return None
        word, positions = found
        if positions:
            if stored[-1] in _LIKE_TEXT and not stored.translate(None, _LIKE_TEXT):
                return None
            if positions[0] == 0 or positions[-1] == self._n - 1:
                is_wrong = np.zeros((1, self._n), bool)
                is_wrong[0, positions] = True
                if looks_shifted(is_wrong, 1, is_alone=True)[0]:
                    return None
        return word[: self._message_bytes], len(positions)
