"""The lines of agc decode --raw --report, one for each word. They count in the file as it is stored."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import compress, pairwise

import numpy as np

from agc.commands.files.outcomes import Record
from agc.decoders.batch import Batch
from agc.formats.raw.binary import Side
from agc.formats.raw.conventions import PLAIN, Frames, Rows
from agc.formats.raw.storage import Storage
from agc.support.arrays import Integers, Mask, Words


def records_of(words: Side, received: Rows, batch: Batch, is_wrong: Mask) -> list[Record]:
    """`is_wrong` marks the symbols that were corrected, erasures aside."""
    storage = words.storage_for(received.padding)
    count = len(batch.words)
    rows, places = storage.places(is_wrong)
    records: list[Record] = [
        {"ok": ok, "errors": len(positions), "erasures": erasures, "positions": positions}
        for ok, erasures, positions in zip(
            batch.ok.tolist(), batch.erasure_counts().tolist(), _by_row(rows, places.positions, count)
        )
    ]
    if words.code.height > 1:
        _add(records, "columns", _columns(words, is_wrong[:, received.padding :]))
    if batch.candidates is not None:
        _add(records, "list", [_as_lists(found, storage, words) for found in batch.candidates])
    if received.frames and received.frames.start is not None:
        _add_offsets(records, received.frames, received.frames.start + storage.starts(count))
        if words.conventions != PLAIN:  # otherwise they follow from the positions, and would only slow a long report
            _add(records, "error_offsets", _by_row(rows, (received.frames.start + places.bits) // 8, count))
    if received.frames and received.frames.is_inverted is not None:
        for record in compress(records, received.frames.is_inverted.repeat(storage.rows_per_frame)):
            record["inverted"] = True
    return records


def _add(records: list[Record], key: str, values: Sequence[object]) -> None:
    for record, value in zip(records, values):
        record[key] = value


def _by_row(rows: Integers, values: Integers, count: int) -> list[list[int]]:
    """For each of `count` rows, the values that belong to it. `rows` rises."""
    listed = values.tolist()
    return [listed[start:stop] for start, stop in pairwise(np.searchsorted(rows, np.arange(count + 1)).tolist())]


def _columns(words: Side, is_wrong: Mask) -> list[list[int]]:
    in_order = is_wrong[:, ::-1] if words.conventions.is_reversed else is_wrong
    return [np.unique(np.flatnonzero(row) // words.code.height).tolist() for row in in_order]


def _as_lists(codewords: Words, storage: Storage, words: Side) -> list[list[int]]:
    sent = codewords[:, storage.padding :]
    return (sent[:, ::-1] if words.conventions.is_reversed else sent).tolist()


def _add_offsets(records: list[Record], frames: Frames, starts: Integers) -> None:
    """`starts` has the first bit of each word."""
    _add(records, "offset", (starts // 8).tolist())
    if bit := int(starts[0]) % 8:
        _add(records, "bit", [bit] * len(records))
    if frames.is_lost:
        _add(records, "lost", [True] * len(records))
    if frames.skipped:
        records[0]["skipped_bits"] = frames.skipped
