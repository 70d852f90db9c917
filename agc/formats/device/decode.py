"""Decoding a device's frames: finding them, and saying what became of each."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from agc.formats.device.format import CorrectedFrames, Device
from agc.formats.device.packets import FrameRun, PacketSearch
from agc.formats.device.words import WordResults
from agc.formats.raw.capture import Capture
from agc.formats.raw.conventions import Frames
from agc.formats.raw.decode import DecodedPart, DecodeSettings, WordRecord, by_row
from agc.formats.raw.diagnose import DecodeSummary, doubt_about
from agc.formats.raw.receiver import ReceivedBits, file_offsets, frames_at, known_size, received_bits
from agc.io.bad_sectors import ErasureMap, FailingDisk
from agc.io.pipes import Source
from agc.io.streams import blocks
from agc.support.arrays import Bytes
from agc.support.errors import AgcError
from agc.support.layout import counted
from agc.support.threads import in_order

PART_BYTES = 1 << 21  # a thread's share of frames
_FAILURES_TO_DOUBT = 4  # fewer say nothing against a device file, even if the other words are erased
_PART_WORDS = 1 << 16  # each takes some dozens of bytes on its way, however short it is


def frames_in_a_part(device: Device) -> int:
    format = device.first_format
    sizes = [format.size, *(words.count * words.layout.word_bytes for words in format.words)]
    return max(min(PART_BYTES // max(sizes), _PART_WORDS // format.word_count), 1)


class DeviceDecoder:
    """This does for a device file what `RawDecoder` does for bare words."""

    def __init__(self, device: Device, settings: DecodeSettings) -> None:
        self._device = device
        self._settings = settings

    def prepare(self, has_erasure_map: bool = False) -> None:
        """Refuse a decoder that does not fit, before any file is touched."""
        for kind in self._device.kinds:
            for words in kind.words:
                self._settings.decoder_of(words.code)

    def decode(
        self, source: Source, bad_bytes: ErasureMap | None, disk: FailingDisk | None, summary: DecodeSummary
    ) -> Iterator[DecodedPart]:
        """Yield the input's parts, and add each to the summary, which is complete when they have ended."""
        received = received_bits(
            source, self._settings.receiver, self._device.first_format.marker is not None, bad_bytes, disk
        )
        runs = self.frames(received, summary, known_size(source, self._settings.receiver))
        is_decoded = self._device.has_packets
        traced = 0
        for part in (
            map(self._part, runs) if is_decoded else in_order(self._part, runs, is_ready=received.pace.is_ready)
        ):
            for number, record in enumerate(part.records, start=summary.frames):
                record["frame"] = number
            for trace in part.traces:
                traced += 1
                trace.title = f"Decoding {traced}"
            summary.add(part.summary)
            yield part
        summary.unreadable = disk.unreadable.byte_count if disk else 0
        if (
            summary.failed_words >= _FAILURES_TO_DOUBT
            and not self._device.has_packets
            and (doubt := doubt_about(summary))
        ):
            summary.warnings.append(f"{doubt}, so {self._device.name} may not describe this input; try agc identify")

    def frames(self, received: ReceivedBits, summary: DecodeSummary, size: int = 0) -> Iterator[FrameRun]:
        """Yield the frames of a stream, whose `size` may be known. What lies outside them goes into the summary."""
        if self._device.has_packets:
            search = PacketSearch(self._device, received, self._settings, summary)
            yield from search.read()
            if search.doubtful:
                doubt = "began no packet, which in so much noise may be chance"
                summary.warnings.append(f"{counted(search.doubtful, 'faultless marker')} {doubt}")
            if summary.skipped_bits and not summary.frames:
                summary.warnings.append("no packet was found; if there should be some, check --bits and --line")
            return
        format = self._device.first_format
        on_trial = partial(self._settings.on_trial, format.words[0].code)
        capture = Capture(format.words[0], received, on_trial, self._confirms) if format.marker else None
        for frames in capture.read() if capture else self._back_to_back(received, size):
            assert frames.start is not None
            yield FrameRun(format, frames, frames.start + 8 * format.size * np.arange(len(frames.data)))
        summary.skipped_bits = capture.skipped_bits if capture else 0

    def _confirms(self, frame: Frames) -> bool:
        format = self._device.first_format
        settings = self._settings._replace(emit="message", trace=False)
        return format.kind.crc is not None and bool(format.correct(frame, settings).results.ok.all())

    def _back_to_back(self, received: ReceivedBits, known_size: int) -> Iterator[Frames]:
        size = self._device.first_format.size

        def require_whole(total: int) -> None:
            if total % size:
                raise AgcError(
                    f"the input ends {total % size} bytes into a frame of {size}; check the size in "
                    f"{self._device.name}, or if it was cut off, keep its first {total // size} frames with head -c"
                )

        require_whole(known_size)  # a wrong size garbles every word, so it is better refused before a long run
        offset = 0
        count = max(frames_in_a_part(self._device) // received.weight, 1)
        for block in blocks(received.stream, count * size):
            frames = block[: len(block) - len(block) % size].reshape(-1, size)
            if len(frames):
                yield frames_at(offset, frames, received.bad_bytes, received.sureness)
            offset += len(block)
            require_whole(offset)

    def _part(self, run: FrameRun) -> DecodedPart:
        received = run.received
        if received.is_lost:
            corrected = CorrectedFrames(received.data, WordResults.failed(len(run.starts), run.format.word_count))
        elif run.corrected and not self._settings.trace:
            corrected = run.corrected
        else:
            corrected = run.format.correct(received, self._settings)
        output = self._output(run, corrected)
        results = corrected.results
        records = self._records(run, corrected, output.shape[1]) if self._settings.report else []
        each_word = (results.ok.reshape(-1), results.errors.reshape(-1), results.erasures.reshape(-1))
        return DecodedPart(output.reshape(-1), self._summary(run, results), *each_word, records, corrected.traces)

    def _output(self, run: FrameRun, corrected: CorrectedFrames) -> Bytes:
        """Return a row for each frame. A lost one keeps its place with zeros, but packets have no places to keep."""
        emit, received = self._settings.emit, run.received
        if received.is_lost:
            size = run.format.payload_size if emit == "message" else run.format.size
            return np.zeros((len(run.starts), 0 if received.is_cut_off or self._device.has_packets else size), np.uint8)
        if emit == "message":
            return run.format.payload.read(corrected.data)
        return corrected.data ^ received.data if emit == "error" else np.ascontiguousarray(corrected.data)

    def _summary(self, run: FrameRun, results: WordResults) -> DecodeSummary:
        received = run.received
        lost = len(run.starts) * received.is_lost
        return DecodeSummary(
            frames=len(run.starts),
            words=results.ok.size,
            failed_words=int(np.count_nonzero(~results.ok)),
            errors=int(results.errors.sum()),
            erasures=int(results.erasures.sum(where=results.ok)),
            erased_words=int(np.count_nonzero(results.is_erased)),
            inverted_frames=0 if received.is_inverted is None or lost else int(received.is_inverted.sum()),
            lost_frames=lost,
            lost_packets=lost * self._device.has_packets,
            lost_words=lost * run.format.word_count,
            is_cut_off=received.is_cut_off,
        )

    def _records(self, run: FrameRun, corrected: CorrectedFrames, size: int) -> list[WordRecord]:
        """Return the report on each frame, which has yet to number them."""
        received, results = run.received, corrected.results
        receiver = self._settings.receiver
        offsets, bits = file_offsets(run.starts, receiver)
        rows, places = np.nonzero(corrected.data != received.data)
        columns = {
            "ok": results.ok.all(axis=1),
            "size": np.full(len(offsets), size),
            "offset": offsets,
            "bit": bits,
            "errors": results.errors.sum(axis=1),
            "erasures": results.erasures.sum(axis=1),
            "failed_words": np.count_nonzero(~results.ok, axis=1),
            "erased_words": np.count_nonzero(results.is_erased, axis=1),
            "inverted": np.zeros(len(offsets), bool) if received.is_inverted is None else received.is_inverted,
            "lost": np.full(len(offsets), received.is_lost),
        }
        error_offsets = by_row(rows, file_offsets(run.starts[rows] + 8 * places, receiver)[0], len(offsets))
        each_frame = zip(*(column.tolist() for column in columns.values()), error_offsets)
        return [dict(zip(("frame", *columns, "error_offsets"), (None, *values))) for values in each_frame]
