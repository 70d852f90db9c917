"""Signs that an input is not what it was said to be.

Before decoding, an input that is plainly a container or text is refused. Afterwards the repairs show whether the words
were read from the right places, and the summary warns if the conventions may be wrong.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from agc.codes.base import Code
from agc.decoders.batch import Batch
from agc.decoders.chances import log10_ball, log10_choose
from agc.formats.container import hex
from agc.formats.container.marker import MARKER
from agc.formats.raw.binary import Binary, Side, fitting_sizes
from agc.formats.raw.conventions import CCSDS_MARKER, Frames, Rows
from agc.formats.raw.storage import Storage
from agc.io import text
from agc.io.bad_sectors import ErasureMap
from agc.io.streams import Joined, Readable, peek, read
from agc.io.text import Pace, peek_lines
from agc.support.arrays import Mask, Symbols
from agc.support.errors import AgcError

Correct = Callable[[Rows], Batch]  # decodes the rows, and leaves them as they were

_HEAD = 1 << 20  # bytes to look at: enough to reach a container's second header, also in hex
_FIRST_LOOK = 1 << 12  # bytes of a binary input, which show whether it is worth waiting for that many
_TEXT_SAMPLE = 1 << 16  # if this many bytes could all be text, that is hardly chance
_ROWS = 32  # among many more, text would hold a codeword of a weak code by chance
_LOG10_CONVINCING = -2  # one error in a word with two check bytes can show little more than this
# Repairs that crowd the ends of a word show a slip if noise would do the same in less than this share of words.
_UNLIKELY = 0.02
_UNLIKELY_ALONE = _UNLIKELY**2  # for an input of one word, which no other can bear out
# Noise that decodes at all nearly always needs the full radius. A mask or a size that is a little off needs less.
_NEAR_THE_RADIUS = 0.75
FIRST_WORDS = 64  # enough to show a wrong size, whose effect grows from word to word


def as_words(source: Readable, words: Side, bad_bytes: ErasureMap | None = None, pace: Pace | None = None) -> Readable:
    """Return the whole input again, unless it is plainly not in the form of these words."""
    head, stream = _peek(source, words, pace)
    if _is_container(head):
        raise AgcError("this is an agc container, not bare words; leave out --raw")
    if isinstance(words, Binary):
        cure = cure_for_text(head)
        if cure and not _are_near_codewords(head, words, bad_bytes):
            raise AgcError(cure)
    return stream


def cure_for_text(head: bytes) -> str | None:
    """Return the error for an input that should be binary, if it starts like text."""
    cure = text.cure_for_dump(head)
    if cure is None and _looks_like_text(head):
        return "the input looks like hex or decimal text; add --hex or --dec"
    return cure


def _peek(source: Readable, words: Side, pace: Pace | None) -> tuple[bytes, Readable]:
    """Do as `peek` does, but keep typed lines and a receiver's bits waiting only if their start is suspect."""
    if isinstance(words, Binary):
        head, stream = peek(source, _FIRST_LOOK)
        is_suspect = _starts_like_container(head) or bool(cure_for_text(head))
    else:
        head, stream = peek_lines(source, _HEAD, pace or Pace())
        is_suspect = _starts_like_container(head)
    return peek(stream, _HEAD) if is_suspect else (head, stream)


def _starts_like_container(head: bytes) -> bool:
    return head.startswith(MARKER) or hex.count_spelt_markers(np.frombuffer(head[:_TEXT_SAMPLE], np.uint8)) > 0


def _is_container(head: bytes) -> bool:
    """Return whether two headers are in place. In words that spell a container, parity shifts the second."""
    stream, _ = hex.unwrapped(Joined(iter([head])))
    data = read(stream, len(head))
    if data[: len(MARKER)].tobytes() != MARKER:
        return False
    from agc.formats.container.anchors import anchor_at
    from agc.formats.container.format import layout_of

    first = anchor_at(data, 0, 0)
    if first is None:
        return False
    second_position = int(layout_of(first.header).copy_positions[1])
    return anchor_at(data, 0, second_position) is not None


def _looks_like_text(head: bytes) -> bool:
    if text.hex_share(head[:_TEXT_SAMPLE]) != 1:
        return False
    # Text has zeros only in UTF-16 and UTF-32. Even there they are at most 3 bytes in 4, and there are line ends.
    zeros = head.count(0)
    if 4 * zeros > 3 * len(head):
        return False
    return zeros == 0 or b"\n" in head


def _are_near_codewords(head: bytes, words: Binary, bad_bytes: ErasureMap | None) -> bool:
    """Return whether one of the first rows is a codeword, or some of them are too near to one for chance.

    That they decode is not enough: with a weak code, nearly anything does.
    """
    try:
        parts = list(words.read(Joined(iter([head[: _ROWS * words.storage.frame_bytes]])), bad_bytes))
        if any(_has_a_codeword(words.code, rows) for rows in parts):
            return True
        chances = sorted(chance for rows in parts for chance in _log10_chances(words.code, rows))
    except AgcError:
        return False
    # Any `count` of the rows might have been the nearest ones.
    return any(
        log10_choose(len(chances), count) + count * chance <= _LOG10_CONVINCING
        for count, chance in enumerate(chances, 1)
    )


def _has_a_codeword(code: Code, rows: Rows) -> bool:
    reencoded = code.encode_plain(code.messages_of(rows.symbols))
    return bool((reencoded == rows.symbols).all(axis=1).any())


def _log10_chances(code: Code, rows: Rows) -> list[float]:
    """Return for each row the chance that text decodes as well as it does."""
    batch = code.correct(rows.symbols.copy(), rows.erased)
    is_known = np.ones(rows.symbols.shape, bool) if rows.erased is None else ~rows.erased
    sent = slice(rows.padding, None)
    return [
        _log10_chance(code, received[sent], decoded[sent], known[sent])
        if ok and not decoded[: rows.padding].any()
        else 0
        for received, decoded, known, ok in zip(rows.symbols, batch.words, is_known, batch.ok)
    ]


def _log10_chance(code: Code, received: Symbols, decoded: Symbols, is_known: Mask) -> float:
    field_size = code.field_spec.order
    is_right = received == decoded
    corrections = decoded[is_known & ~is_right]
    # A chance correction gives any symbol. It says more if each is one of the few that the rest of the word has.
    alphabet = np.unique(received[is_known & is_right])
    choices = min(len(alphabet) + 1, field_size) if np.isin(corrections, alphabet).all() else field_size
    checks = code.n - code.k - np.count_nonzero(~is_known)
    as_near = log10_ball(max(choices, 2), int(is_known.sum()), len(corrections))
    return min(as_near - checks * math.log10(field_size), 0)


def bits_of_evidence(code: Code, batch: Batch) -> list[float]:
    """Return each word's evidence: noise would decode as well once in 2 to that power. A failure counts against."""
    faults = zip(batch.ok.tolist(), batch.errors.tolist(), batch.erasure_counts().tolist())
    return [evidence_of_word(code, errors if ok else None, erasures) for ok, errors, erasures in faults]


@lru_cache
def evidence_of_word(code: Code, errors: int | None, erasures: int) -> float:
    """Return the evidence of one word, whose `errors` are None if it failed."""
    # Noise has a try at every outcome. Without this discount, many words of a weak code would add up to a proof.
    discount = math.log2(code.radius * code.height + 2)
    if errors is None:
        return -discount
    field_size = code.field_spec.order
    log10_words = (code.n - code.k - erasures) * math.log10(field_size)
    return max(log10_words - log10_ball(field_size, code.n - erasures, errors), 0) / math.log10(2) - discount


def starts_in_noise(evidence: list[float], is_decoded: Mask) -> bool:
    """Return whether the first few of these words do no better than noise, and yet only some of them fail.

    That is how words look in a weak code when they are read from the wrong place: many decode, to wrong codewords.
    """
    # [i] is of the first i + 1 words.
    has_decoded = np.logical_or.accumulate(is_decoded)
    has_failed = np.logical_or.accumulate(~is_decoded)
    return bool((has_decoded & has_failed & (np.cumsum(evidence) <= 0)).any())


def looks_shifted(is_wrong: Mask, height: int, is_alone: bool = False) -> Mask:
    """Return for each word whether its repairs crowd its two ends. `is_alone` is for an input of one word.

    A cyclic shift of a Reed-Solomon or BCH word is a codeword too. So a word that is read a few symbols early or late
    decodes, to the wrong codeword, and its only trace is a run of repairs at an end.
    """
    columns = np.asarray(is_wrong.reshape(len(is_wrong), -1, height).any(axis=2))
    at_ends = columns.argmin(axis=1) + columns[:, ::-1].argmin(axis=1)
    ways_to_split = at_ends + 1
    chance = ways_to_split * columns.mean(axis=1) ** at_ends
    return np.asarray(chance < (_UNLIKELY_ALONE if is_alone else _UNLIKELY))


def note_shift(summary: DecodeSummary, code: Code, batch: Batch, is_wrong: Mask) -> None:
    """Note whether, in the first batch of an input, most of the first words that were repaired look shifted.

    `is_wrong` need only have the rows of those first words.
    """
    repaired = np.flatnonzero(batch.errors[: min(FIRST_WORDS, len(is_wrong))])
    if not len(repaired):
        return
    summary.starts_shifted, summary.starts_plainly_shifted = (
        2 * int(looks_shifted(is_wrong[repaired], code.height, is_alone).sum()) > len(repaired)
        for is_alone in (False, True)
    )


@dataclass
class DecodeSummary:
    """A summary has the totals of some bare words, as `agc decode --raw` prints them.

    words, failed_words  How many words there were, and how many of them could not be decoded.
    errors, erasures     How many symbols were corrected, and how many filled in.
    erased_words         How many words of a flash dump were erased and never written.
    inverted_frames      How many frames came with every bit inverted, which was undone.
    lost_frames          How many frames a capture lacks. Their words count as failed.
    is_cut_off           Whether the last of those is a frame in which the capture ends.
    skipped_bits         How many bits of a capture lay outside all frames.
    unreadable           How many bytes the disk failed to deliver. They were taken as erased.
    frames               With a device file, how many frames or packets there were.
    lost_packets         How many packets showed their marker, but could not be decoded. They are lost frames.
    warnings             The reasons to doubt the data, even where it was decoded.
    """

    words: int = 0
    failed_words: int = 0
    errors: int = 0
    erasures: int = 0
    inverted_frames: int = 0
    lost_frames: int = 0
    is_cut_off: bool = False
    skipped_bits: int = 0
    unreadable: int = 0
    warnings: list[str] = field(default_factory=list)
    erased_words: int = 0
    frames: int = 0
    lost_packets: int = 0

    # These serve only `doubt_about`.
    lost_words: int = field(default=0, repr=False)
    repaired_words: int = field(default=0, repr=False)
    words_near_radius: int = field(default=0, repr=False)
    excused_words: int = field(default=0, repr=False)  # failed ones that say nothing against the conventions
    starts_shifted: bool = field(default=False, repr=False)
    starts_plainly_shifted: bool = field(default=False, repr=False)  # so that a single word shows it

    def add(self, other: DecodeSummary) -> None:
        for name, more in vars(other).items():
            so_far = getattr(self, name)
            setattr(self, name, so_far or more if isinstance(more, bool) else so_far + more)


def summary_of(code: Code, batch: Batch, radius: int | None) -> DecodeSummary:
    """Return the totals of a batch. `radius` is the one that the user set, and a low one is meant to fail words."""
    erasures = batch.erasure_counts()
    is_excused = erasures > 2 * code.radius * code.height
    if batch.candidates:
        is_excused |= np.array([len(found) > 1 for found in batch.candidates])  # a tie
    if radius is not None and radius < code.radius:
        is_excused[:] = True
    near = max(_NEAR_THE_RADIUS * code.radius * code.height, 1)
    return DecodeSummary(
        words=len(batch.words),
        failed_words=int(np.count_nonzero(~batch.ok)),
        errors=int(batch.errors.sum()),
        erasures=int(erasures.sum(where=batch.ok)),
        repaired_words=int(np.count_nonzero(batch.errors)),
        words_near_radius=int(np.count_nonzero(batch.errors >= near)),
        excused_words=int(np.count_nonzero(is_excused & ~batch.ok)),
    )


def doubt_about(summary: DecodeSummary) -> str | None:
    """Return a reason to think that these are not words of this code, stored in this way."""
    if summary.words and summary.lost_words == summary.words:
        return "no frame is whole"
    most = (summary.words - summary.lost_words - summary.erased_words) // 2 + 1
    unexplained = summary.failed_words - summary.lost_words - summary.excused_words
    is_shifted = summary.starts_shifted if summary.words > 1 else summary.starts_plainly_shifted
    if is_shifted and unexplained + summary.repaired_words >= most:
        return "the repairs crowd the ends of the words"
    if unexplained >= most:
        return "most words fail"
    # One word at the radius is what anyone types who tries a code out.
    if unexplained + summary.words_near_radius >= most and summary.words > 1:
        return "most words need repairs near the radius" + " or fail" * bool(unexplained)
    return None


def warnings_for(summary: DecodeSummary, words: Side, size: int, correct: Correct) -> list[str]:
    """Return the reasons to doubt what was decoded from an input of `size` bytes."""
    warnings = []
    has_decoded_words = summary.failed_words < summary.words
    if doubt := doubt_about(summary):
        advice = [f"{doubt}, so the conventions may be wrong" + ", and the decoded words too" * has_decoded_words]
        ends_short = isinstance(words, Binary) and not words.conventions.layout and size % words.storage.frame_bytes
        if ends_short and (sizes := fitting_sizes(size, words.storage)):
            advice.append(f"the file divides into words of {sizes}")
        warnings.append("; ".join([*advice, "try agc identify"]))
    if has_decoded_words and _cannot_see_randomiser(words, correct):
        warnings.append(
            "decoding cannot tell whether these frames need --mask ccsds, since that randomiser is a codeword, "
            "so add it if the data looks scrambled, or --mask 00 if not"
        )
    return warnings


def _cannot_see_randomiser(words: Side, correct: Correct) -> bool:
    """Return whether these are CCSDS frames with no mask, which would decode just as well if they needed one."""
    code, conventions = words.code, words.conventions
    if conventions.mask is not None or all(piece.content != CCSDS_MARKER for piece in conventions.layout):
        return False
    masked = Storage(code, True, conventions._replace(mask="ccsds"))
    zeros = code.arithmetic.zeros(conventions.words_per_frame, code.n)
    return bool(correct(words.rows_of(Frames(masked.frames_of(Rows(zeros))))).ok.all())
