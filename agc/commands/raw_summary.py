"""The line with which agc decode --raw sums up a file."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from agc.codes.base import Code
from agc.commands import status
from agc.commands.files.outcomes import Outcome
from agc.commands.wording import counted, unreadable_text
from agc.decoders.batch import Batch
from agc.formats.raw.conventions import Losses
from agc.formats.raw.diagnose import looks_shifted
from agc.support.arrays import Mask

# Noise that decodes at all nearly always needs the full radius. A mask or a size that is a little off needs less.
_NEAR_THE_RADIUS = 0.75
FIRST_WORDS = 64  # enough to show a wrong size, whose effect grows from word to word


@dataclass
class Tally:
    words: int = 0
    failed_words: int = 0  # those of lost frames included
    lost_words: int = 0  # in frames that a capture lacks
    repaired_words: int = 0  # with errors
    strained_words: int = 0  # with errors near the radius
    errors: int = 0
    erasures: int = 0  # in the words that were decoded
    excused_words: int = 0  # failed ones that say nothing against the conventions
    inverted_frames: int = 0
    starts_shifted: bool = False  # whether the first words look as if they were read from the wrong places

    def add(self, other: Tally) -> None:
        self.words += other.words
        self.failed_words += other.failed_words
        self.lost_words += other.lost_words
        self.repaired_words += other.repaired_words
        self.strained_words += other.strained_words
        self.excused_words += other.excused_words
        self.errors += other.errors
        self.erasures += other.erasures
        self.inverted_frames += other.inverted_frames
        self.starts_shifted |= other.starts_shifted

    @property
    def doubt(self) -> str | None:
        """A reason to think that these are not words of this code, stored in this way."""
        if self.words and self.lost_words == self.words:
            return "no frame is whole"
        most = (self.words - self.lost_words) // 2 + 1
        unexplained = self.failed_words - self.lost_words - self.excused_words
        if self.starts_shifted and unexplained + self.repaired_words >= most:
            return "the repairs crowd the ends of the words"
        if unexplained >= most:
            return "most words fail"
        # One word at the radius is what anyone types who tries a code out.
        if unexplained + self.strained_words >= most and self.words > 1:
            return "most words need repairs near the radius" + " or fail" * bool(unexplained)
        return None


def tally_of(code: Code, batch: Batch, radius: int | None) -> Tally:
    """`radius` is that of --radius. A low one is meant to make words fail."""
    erasures = batch.erasure_counts()
    is_excused = erasures > 2 * code.radius * code.height
    if batch.candidates:
        is_excused |= np.array([len(found) > 1 for found in batch.candidates])  # a tie
    if radius is not None and radius < code.radius:
        is_excused[:] = True
    near = max(_NEAR_THE_RADIUS * code.radius * code.height, 1)
    return Tally(
        words=len(batch.words),
        failed_words=int(np.count_nonzero(~batch.ok)),
        repaired_words=int(np.count_nonzero(batch.errors)),
        strained_words=int(np.count_nonzero(batch.errors >= near)),
        excused_words=int(np.count_nonzero(is_excused & ~batch.ok)),
        errors=int(batch.errors.sum()),
        erasures=int(erasures.sum(where=batch.ok)),
    )


def starts_shifted(code: Code, batch: Batch, is_wrong: Mask) -> bool:
    """For the first batch of a file: whether most of its first words that were repaired look shifted.

    `is_wrong` need only have the rows of those first words.
    """
    repaired = np.flatnonzero(batch.errors[: min(FIRST_WORDS, len(is_wrong))])
    return len(repaired) > 0 and 2 * int(looks_shifted(is_wrong[repaired], code.height).sum()) > len(repaired)


def outcome_of(
    path: str, tally: Tally, losses: Losses, unreadable: int, other_sizes: str | None, may_be_randomised: bool
) -> Outcome:
    """It has no record, since the report has a line for each word instead.

    `other_sizes` are those into which the file divides, if it does not divide into whole words.
    """
    if tally.failed_words:
        parts = [f"{tally.failed_words} of {tally.words} words could not be decoded"]
    else:
        faults = f"{counted(tally.errors, 'error')} and {counted(tally.erasures, 'erasure')}"
        parts = [f"decoded {counted(tally.words, 'word')}, with {faults}"]
    if tally.inverted_frames:
        parts.append(f"{counted(tally.inverted_frames, 'frame')} came with every bit inverted, which was undone")
    parts += _remarks_on(losses)
    if unreadable:
        parts.append(unreadable_text(unreadable))
    if tally.doubt:
        parts += _advice(tally, other_sizes)
    if may_be_randomised:
        parts.append(
            "decoding cannot tell whether these frames need --mask ccsds, since that randomiser is a codeword, "
            "so add it if the data looks scrambled, or --mask 00 if not"
        )
    is_notable = len(parts) > 1 or tally.errors + tally.erasures > 0
    return Outcome(path, status.LOST if tally.failed_words else status.OK, "; ".join(parts), is_notable, record=None)


def _remarks_on(losses: Losses) -> list[str]:
    remarks = []
    if between := losses.lost_frames - losses.is_cut_off:
        remarks.append(f"lost {counted(between, 'frame')} in slips or gaps")
    if losses.is_cut_off:
        remarks.append("the last frame is cut off")
    if losses.skipped_bits:
        amounts = zip(divmod(losses.skipped_bits, 8), ("byte", "bit"))
        remarks.append(f"skipped {' and '.join(counted(*amount) for amount in amounts if amount[0])} outside frames")
    return remarks


def _advice(tally: Tally, other_sizes: str | None) -> list[str]:
    advice = [f"{tally.doubt}, so the conventions may be wrong"]
    if tally.failed_words < tally.words:
        advice[0] += ", and the decoded words too"
    if other_sizes:
        advice.append(f"the file divides into words of {other_sizes}")
    return [*advice, "try agc identify"]
