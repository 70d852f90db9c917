"""Messages and words on their way between a file and a code: as stored bytes, and as symbols."""

from __future__ import annotations

from dataclasses import dataclass

from agc.support.arrays import Bytes, Mask, Words


@dataclass
class Frames:
    """Consecutive frames of a file, one in each row. Without a layout, a frame is one message or word."""

    data: Bytes
    unknown: Bytes | None = None  # of the same shape: a 1 for each bit that is known to be bad
    start: int | None = None  # where the first frame begins in a binary file, counted in bits
    skipped: int = 0  # bits just before that, which belong to no frame
    is_lost: bool = False  # whether these only keep the places of frames that a capture should have had
    is_cut_off: bool = False  # whether this is a lost frame in which the capture ends, so that it needs no place
    is_inverted: Mask | None = None  # for each frame, whether it came with every bit inverted, which `data` has undone


@dataclass
class Losses:
    """What became of the parts of a capture that gave no words."""

    skipped_bits: int = 0  # before the first frame, after the last, and in gaps too short for one
    lost_frames: int = 0
    is_cut_off: bool = False  # whether the capture ends inside a frame, which is among the lost ones


@dataclass
class Rows:
    """Some messages or some words, one in each row."""

    symbols: Words
    erased: Mask | None = None  # of the same shape
    padding: int = 0  # zeros put in front of a shortened last row, which then is the only row
    frames: Frames | None = None  # those that they were read from, unless that was a text of symbols
