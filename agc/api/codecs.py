"""Bare words, as a device stores or sends them: `agc.codec`, and the work of `encode --raw` and `decode --raw`."""

from __future__ import annotations

import os
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import IO, TYPE_CHECKING

import numpy as np

from agc.api.arguments import (
    ErasureMapLike,
    PathLike,
    as_count,
    as_erasure_map,
    as_name,
    container_code,
    joined,
    source_of_bytes,
    source_of_file,
)
from agc.api.codes import Code
from agc.api.devices import EMITS, conventions_of, receiver_of
from agc.formats.device.description import DeviceText, device_text
from agc.formats.raw.binary import Binary, Side
from agc.formats.raw.conventions import PACKED, PLAIN
from agc.formats.raw.decode import DecodedPart, DecodeSettings, RawDecoder, WordRecord
from agc.formats.raw.diagnose import DecodeSummary
from agc.formats.raw.encode import RawEncoder
from agc.formats.raw.receiver import as_received
from agc.formats.raw.text import side_of
from agc.io.bad_sectors import ErasureMap, as_disk
from agc.io.pipes import Source
from agc.io.streams import Piece
from agc.support.arrays import Integers, Mask
from agc.support.errors import AgcError, unknown, warn
from agc.support.lazy import lazy
from agc.support.progress import Progress

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

    from agc.formats.device.decode import DeviceDecoder
    from agc.formats.device.encode import DeviceEncoder
    from agc.formats.device.format import Device
    from agc.formats.raw.single import SingleWord

_STRINGS = (bytes, bytearray)
_CURE = "use text.encode() for a string, and {}_stream for a file"


def codec(
    code: str | Code | None = None,
    *,
    overhead: float | None = None,
    device: PathLike | DeviceText | None = None,
    bits: str = "msb",
    line: str | None = None,
    pack: bool = False,
    lsb_first: bool = False,
    reverse: bool = False,
    mask: str | bytes | None = None,
    layout: str | None = None,
    hex: bool = False,
    dec: bool = False,
    encoder: str = "systematic",
    decoder: str = "auto",
    radius: int | None = None,
    effort: int | None = None,
    emit: str = "message",
    trace: bool = False,
    report: bool = False,
) -> Codec:
    """Return an `agc.Codec`, which reads and writes bare words as `encode --raw` and `decode --raw` do.

    Each keyword means what the flag of the same name does.

    code, overhead            The code, as in `agc.encode`.
    device                    The name of a built-in device, or the path of a device file. That
                              names the code, and takes the place of the next five keywords.
    pack, lsb_first, reverse  How symbols become bytes.
    mask                      Hex digits or bytes to xor onto each word, or a name such as "ccsds".
    layout                    The pieces of a frame, such as "0x1acffc1d,word".
    bits, line                How a receiver has stored the stream of bits.
    hex, dec                  Whether messages and words are lines of text, which are still bytes.
    encoder, decoder, radius  As in `agc.Code.decode`.
    effort                    With soft bits, as in `agc.Code.decode_soft`.
    emit                      What decoding gives: "message", "codeword", "error" or "list".
    trace, report             Whether results keep the decoder's steps, and a dict for each word.

    Raises AgcError for a keyword that is wrong, or that does not fit the code.

    >>> codec = agc.codec("rs:n=12,k=9,field=256", mask="969696")
    >>> codec.decode(bytes.fromhex("6b00f991e48e864041ef588c")).data.hex()
    '6b27f991e48e864041'
    """
    if hex and dec:
        raise AgcError("text is either hex or decimal; leave out hex or dec")
    if as_name("emit", emit) not in EMITS:
        raise unknown("emit", emit, EMITS)
    if emit == "list" and decoder == "auto":
        decoder = "list"
    receiver = receiver_of(bits, line)
    names = as_name("encoder", encoder), as_name("decoder", decoder)
    settings = DecodeSettings(
        *names, as_count("radius", radius), emit, trace, report, receiver, as_count("effort", effort)
    )
    if effort is not None and not receiver.is_soft:
        raise AgcError("--effort is for soft decisions; add --bits f32 or i8, or leave it out")
    if emit == "list" and receiver.is_soft:
        raise AgcError("a soft decoder gives one codeword, not a list; leave out --emit list")
    conventions = conventions_of(pack, lsb_first, reverse, mask, layout)
    base = 16 if hex else 10 if dec else None
    if base and (device is not None or receiver != PACKED):
        raise AgcError("--device, --bits and --line are for binary files; turn hex into bytes with xxd -r -p")
    if device is None:
        made = Codec(side_of(container_code(code, overhead), True, base, conventions), base, settings)
    elif code is not None or overhead is not None or conventions != PLAIN:
        raise AgcError("a device names its own code, layout and mask; leave out the other options for those")
    elif encoder != "systematic" or emit == "list":
        raise AgcError("--encoder and --emit list are for bare words; leave out either them or --device")
    else:
        made = Codec(_device(device), base, settings)
    # What was asked for by name is checked now. The defaults wait for their first use, since tables take time.
    if encoder != "systematic":
        made.raw_encoder.prepare()
    if decoder != "auto" or radius is not None or effort is not None or trace:
        made.raw_decoder.prepare()
    return made


def _device(given: PathLike | DeviceText) -> Device:
    from agc.formats.device.format import Device

    if not isinstance(given, str | os.PathLike | DeviceText):
        raise AgcError(f'a device is a name or a path, not {type(given).__name__}; write it like "rs41" or "chip.toml"')
    return Device(given if isinstance(given, DeviceText) else device_text(given))


class Codec:
    """A codec is a code together with the way in which its words are stored. Get one from `agc.codec`.

    It keeps nothing from one call to the next, and threads can share it. Each call takes
    `progress`, which it calls with a phase, the bytes read, and their total or None.

    >>> codec = agc.codec("ccsds:interleave=4", layout="0x1acffc1d,word", mask="ccsds")
    >>> stored = codec.encode(bytes(2 * 892))
    >>> result = codec.decode(b"noise" + stored)
    >>> result.ok.tolist(), result.summary.skipped_bits
    ([True, True], 40)
    """

    def __init__(self, words: Side | Device, base: int | None, settings: DecodeSettings) -> None:
        self.receiver = settings.receiver
        self._base = base
        self._settings = settings
        self._word_bytes = words.storage.frame_bytes if isinstance(words, Binary) else None
        # The commands use these three and the methods for a source, and write out each part without a copy.
        self.words = words
        self.raw_encoder: RawEncoder | DeviceEncoder
        self.raw_decoder: RawDecoder | DeviceDecoder
        if isinstance(words, Side):
            self.code_name = words.code.name
            self.raw_encoder = RawEncoder(words, base, settings.encoder)
            self.raw_decoder = RawDecoder(words, base, settings)
        else:
            from agc.formats.device import decode, encode

            self.code_name = words.kinds[0].words[0].code.name
            self.raw_encoder = encode.DeviceEncoder(words)
            self.raw_decoder = decode.DeviceDecoder(words, settings)

    def __repr__(self) -> str:
        return f"<codec for {self.code_name}>"

    def encode(self, data: ReadableBuffer, *, progress: Progress | None = None) -> bytes:
        """Return the stored words of these messages. Raises AgcError if the data is not whole messages or frames."""
        source = source_of_bytes(data, _CURE.format("encode"), progress, "encoding")
        return joined(self.encode_source(source))

    def encode_stream(self, file: PathLike | IO[bytes], *, progress: Progress | None = None) -> Iterator[bytes]:
        """Yield what `encode` returns in parts, for a path or a binary file object, in bounded memory."""
        with source_of_file(file, progress, "encoding") as source:
            source.refuse_changes()
            yield from map(bytes, self.encode_source(source))

    def encode_source(self, source: Source, is_followed: bool = False) -> Iterator[Piece]:
        """Yield the words of an input that a command has opened. `is_followed` says that another's come next."""
        return as_received(self.raw_encoder.encode(source, is_followed), self.receiver)

    def decode(
        self, stored: ReadableBuffer, *, erasure_map: ErasureMapLike | None = None, progress: Progress | None = None
    ) -> Decoded:
        """Return an `agc.Decoded` for all the words in these bytes. A word that fails is no error, so check `ok`.

        `erasure_map` has the bytes that are known to be bad, as ranges (start, end) or as the
        path of a map. Issues an AgcWarning if the conventions may be wrong. Raises AgcError if
        the input is not in the codec's form, or does not divide into its frames.
        """
        if (
            erasure_map is None
            and progress is None
            and isinstance(stored, _STRINGS)
            and len(stored) == self._word_bytes
        ):
            found = self._single and self._single.decode(stored)
            if found:
                return _DecodedWord(*found)
        source = source_of_bytes(stored, _CURE.format("decode"), progress, "decoding")
        summary = DecodeSummary()
        return self._joined(list(self._parts(source, erasure_map, summary)), summary)

    @lazy
    def _single(self) -> SingleWord | None:
        from agc.formats.raw.single import SingleWord

        assert isinstance(self.words, Binary)
        return SingleWord.for_words(self.words, self._settings)

    def decode_stream(
        self, file: PathLike | IO[bytes], *, erasure_map: ErasureMapLike | None = None, progress: Progress | None = None
    ) -> DecodedStream:
        """Return an iterator of `agc.Decoded` parts, for a path or a binary file object, in bounded memory.

        It reads, warns and raises as the parts are asked for. Once they have ended, its
        `summary` is that of the whole input. With a path, bad sectors are taken as erased.
        """
        summary = DecodeSummary()

        def parts() -> Generator[Decoded, None, None]:
            with source_of_file(file, progress, "decoding") as source:
                for part in self._parts(source, erasure_map, summary):
                    yield self._joined([part], part.summary)

        return DecodedStream(parts(), summary)

    def decode_source(
        self, source: Source, bad_bytes: ErasureMap | None, summary: DecodeSummary
    ) -> Iterator[DecodedPart]:
        """Yield the parts of an input that a command has opened. Warnings only go into the summary."""
        self.raw_decoder.prepare(has_erasure_map=bad_bytes is not None)
        # In text, lost bytes are no whole symbols.
        disk = as_disk(source, bad_bytes) if self._base is None else None
        return self.raw_decoder.decode(source, bad_bytes, disk, summary)

    def _parts(
        self, source: Source, erasure_map: ErasureMapLike | None, summary: DecodeSummary
    ) -> Iterator[DecodedPart]:
        yield from self.decode_source(source, as_erasure_map(erasure_map), summary)
        for warning in summary.warnings:
            warn(warning)

    def _joined(self, parts: Sequence[DecodedPart], summary: DecodeSummary) -> Decoded:
        nothing = np.zeros(0, np.int64)
        ok = np.concatenate([np.zeros(0, bool), *(part.ok for part in parts)])
        errors = np.where(ok, np.concatenate([nothing, *(part.errors for part in parts)]), -1)
        erasures = np.concatenate([nothing, *(part.erasures for part in parts)])
        report = [record for part in parts for record in part.records] if self._settings.report else None
        trace = None
        if self._settings.trace:
            from agc.decoders.tracing import text_of

            trace = "\n\n".join(text_of(word, is_hex=self._base == 16) for part in parts for word in part.traces)
        return Decoded(joined(part.data for part in parts), ok, errors, erasures, summary, report, trace)


@dataclass(frozen=True, eq=False)
class Decoded:
    """This is what a codec has decoded. Check `ok`: a word that cannot be decoded raises no error.

    data      The messages, or what `emit` names. A failed word stays as it was received, or is ?
              in text, and a lost frame is zeros, so that the others keep their places.
    ok        For each word, whether it was decoded. This and the next two are numpy arrays.
    errors    For each word, how many symbols were corrected, erasures aside; -1 where it failed.
    erasures  For each word, how many symbols were known to be bad.
    summary   The totals, losses and warnings that the command prints.
    report    With `report=True`, a dict with the keys of --report for each word, or for each frame
              of a device. Else None.
    trace     With `trace=True`, the decoder's steps as text. Else None.

    >>> codec = agc.codec("rs:n=7,k=3", report=True)
    >>> result = codec.decode(bytes([2, 7, 0, 3, 6, 7, 6]))
    >>> list(result.data), result.errors.tolist(), result.report[0]["positions"]
    ([2, 7, 3], [1], [2])
    """

    data: bytes = field(repr=False)
    ok: Mask
    errors: Integers
    erasures: Integers
    summary: DecodeSummary
    report: list[WordRecord] | None = field(repr=False)
    trace: str | None = field(repr=False)


class _DecodedWord(Decoded):
    """This is the result for one word without erasures. Making all of it would take as long as decoding the word."""

    report = trace = None

    def __init__(self, message: bytes, errors: int) -> None:
        fields = vars(self)
        fields["data"], fields["errors"] = message, np.array([errors])

    @cached_property
    def ok(self) -> Mask:
        return np.array([True])

    @cached_property
    def erasures(self) -> Integers:
        return np.array([0])

    @cached_property
    def summary(self) -> DecodeSummary:
        return DecodeSummary(words=1, errors=int(self.errors[0]))


class DecodedStream(Iterator[Decoded]):
    """This iterator has the `summary` of its parts so far. The warnings and the skipped bits come at the end."""

    def __init__(self, parts: Generator[Decoded, None, None], summary: DecodeSummary) -> None:
        self._parts = parts
        self.summary = summary

    def __next__(self) -> Decoded:
        return next(self._parts)

    def close(self) -> None:
        """Stop early, and close the file if it was given as a path."""
        self._parts.close()
