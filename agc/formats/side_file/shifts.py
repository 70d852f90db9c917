"""Finding the sectors of a file again after bytes were deleted or inserted before them.

The tags of two neighbouring sectors are rolled along the parts of the file that are not in their place. One tag would
fit by chance now and then, but a pair does not. From each pair that fits, the run is followed in both directions.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agc.formats.mending import runs
from agc.formats.side_file.reading import LONGEST_SPAN, Disk, Origin, Source
from agc.formats.side_file.sums import MULTIPLIER, POWERS, SECTOR, Damage, Tags, tags_of
from agc.kernels.jit import helper, kernel
from agc.support.arrays import Bytes, Mask

_PAIR = 2 * SECTOR
_FILTER_SLOTS_FOR_A_PAIR = 32  # so that few positions get past the filter
_FILTER_BITS = range(10, 25)
_FIRST_STRIDE = 4  # sectors followed at a time; it grows while they fit
_LONGEST_PERIOD = 65536  # bytes of a run that are searched again, since data that repeats holds other sectors too
_SEARCHED_AT_ONCE = 256 << 10  # bytes; what follows a run among them is read again
_NOT_FOUND = -1


class _Wanted(NamedTuple):
    """The pairs that are sought. A pair's key has the first tag in its high half."""

    keys: NDArray[np.uint64]  # rising
    sectors: NDArray[np.int64]  # the first sector of each
    resume: NDArray[np.int64]  # at the first of equal keys: those before this one have been found
    is_found: Mask  # for each sector of the file
    filter: Mask  # by the high bits of a first tag: whether any key begins so
    filter_shift: int


def realign(
    disk: Disk, source: Source, source_size: int, size: int, tags: Tags, damage: Bytes, hints: Sequence[int] = ()
) -> Origin | None:
    """Return an origin that has more of the sectors than the source has in their place, or None.

    `size` and `tags` are those of the protected file, and `damage` is that of its sectors in place. `hints`, if
    any, has a shift for each sector.
    """
    is_bad = damage != Damage.NONE
    search = _ShiftSearch(disk, source, size, tags, is_bad)
    search.try_hints(hints)
    search.try_at_the_end(source_size)
    # A mere hole holds nothing to find. The bytes past the last whole sector are in no place either.
    is_worth_a_look = is_bad & (damage != Damage.BLANK) if source_size == size else is_bad
    is_astray = np.append(is_worth_a_look[: size // SECTOR], True)
    # In sparse data a pair reaches into zeros that seem to be in their place. With the size unchanged that is not
    # looked for, since mere damage in data that repeats would then pass for a shift.
    reach = 0 if source_size == size else _PAIR
    stretches = [(first * SECTOR - reach, end * SECTOR + reach) for first, end in runs(is_astray).tolist()]
    stretches[-1] = stretches[-1][0], source_size
    search.roll_through([(start, min(end, source_size)) for start, end in stretches if end - start >= _PAIR])
    return search.origin() if (search.is_found & is_bad).any() else None


class _ShiftSearch:
    def __init__(self, disk: Disk, source: Source, size: int, tags: Tags, is_bad: Mask) -> None:
        self._disk = disk
        self._source = source
        self._size = size
        self._tags = tags
        self.is_found = ~is_bad
        self._shifts = np.zeros(len(tags), np.int64)
        self._searched_until: int | None = None  # in the source; what follows is the run that ends the file

    def try_hints(self, hints: Sequence[int]) -> None:
        """Try a shift for each sector. That finds even a lone one that a killed repair had yet to move."""
        for sector, shift in enumerate(hints):
            if shift and not self.is_found[sector]:
                self._follow(sector, shift, direction=1)

    def try_at_the_end(self, source_size: int) -> None:
        """Try the change in size as the shift, which it is for all that follows a single deletion or insertion."""
        shift = source_size - self._size
        if shift:
            count = self._follow(len(self._tags) - 1, shift, direction=-1)
            self._searched_until = (len(self._tags) - count) * SECTOR + shift + _LONGEST_PERIOD

    def roll_through(self, stretches: list[tuple[int, int]]) -> None:
        wanted = self._wanted() if stretches else None
        if wanted is None:
            return
        position = 0
        for start, end in stretches:
            end = end if self._searched_until is None else min(end, self._searched_until)
            position = max(position, start)
            while end - position >= _PAIR:
                position = self._roll(wanted, position, min(position + _SEARCHED_AT_ONCE, end))

    def _roll(self, wanted: _Wanted, start: int, end: int) -> int:
        """Search these bytes of the source, and say where to go on."""
        data = np.empty(end - start, np.uint8)
        self._disk.read(self._source, start, data)
        match = np.zeros(1, np.int64)
        at = 0
        stop = len(data)
        end_of_runs = 0
        while stop - at >= _PAIR:
            offset = _find_pair(data[at:stop], tags_of(data[at : at + _PAIR]), POWERS, wanted, match)
            if offset == _NOT_FOUND:
                break
            at += offset
            sector = int(match[0])
            shift = start + at - sector * SECTOR
            self._follow(sector - 1, shift, direction=-1)
            count = self._follow(sector, shift, direction=1)
            end_of_runs = max(end_of_runs, at + (count - 1) * SECTOR)  # its last sector may begin another pair
            stop = min(at + _LONGEST_PERIOD + _PAIR, len(data))
            at += count < 2  # so that it ends even if the file has changed since it was read
        return start + max(stop - _PAIR + 1, end_of_runs)

    def _wanted(self) -> _Wanted | None:
        tags = self._tags[: self._size // SECTOR].astype(np.uint64)
        is_missed = ~self.is_found[: len(tags)]
        # Zeros would fit in too many places. They are found by following a run into them.
        sectors = np.flatnonzero((is_missed[:-1] | is_missed[1:]) & ((tags[:-1] | tags[1:]) != 0))
        if not len(sectors):
            return None
        keys = tags[sectors] << np.uint64(32) | tags[sectors + 1]
        order = np.argsort(keys, kind="stable")
        bits = min(max((len(keys) * _FILTER_SLOTS_FOR_A_PAIR).bit_length(), _FILTER_BITS[0]), _FILTER_BITS[-1])
        is_begun = np.zeros(1 << bits, bool)
        is_begun[tags[sectors] >> np.uint64(32 - bits)] = True
        return _Wanted(keys[order], sectors[order], np.arange(len(keys)), self.is_found, is_begun, 32 - bits)

    def _follow(self, sector: int, shift: int, direction: int) -> int:
        """Take the sectors from this one on, up or down, for as long as they fit at this shift. Returns how many.

        One that was found before keeps its shift, so what is in its place stays there.
        """
        count = 0
        stride = _FIRST_STRIDE
        while 0 <= sector < len(self._tags):
            first, last = sorted((sector, min(max(sector + direction * (stride - 1), 0), len(self._tags) - 1)))
            data = np.empty(min((last + 1) * SECTOR, self._size) - first * SECTOR, np.uint8)
            self._disk.read(self._source, first * SECTOR + shift, data)
            fits = (tags_of(data) == self._tags[first : last + 1])[::direction]
            fitting = len(fits) if fits.all() else int(fits.argmin())
            taken = sector + direction * np.arange(fitting)
            self._shifts[taken[~self.is_found[taken]]] = shift
            self.is_found[taken] = True
            count += fitting
            if fitting < len(fits):
                break
            sector += direction * fitting
            stride = min(4 * stride, LONGEST_SPAN // SECTOR)
        return count

    def origin(self) -> Origin:
        """Return what was found. A sector that was not is read as if it followed the one before."""
        numbers = np.arange(len(self._tags))
        latest_found = np.maximum.accumulate(np.where(self.is_found, numbers, 0))
        shifts = self._shifts[latest_found]
        firsts = np.flatnonzero(np.diff(shifts, prepend=shifts[0] + 1))
        return Origin(self._source, (firsts * SECTOR).tolist(), shifts[firsts].tolist())


@kernel
def _find_pair(data: Bytes, first_tags: Tags, powers: Tags, wanted: _Wanted, match: NDArray[np.int64]) -> int:
    """Return the first offset at which a wanted pair stands, and put its first sector into match[0]."""
    first = first_tags[0]
    second = first_tags[1]
    last_offset = len(data) - _PAIR
    for offset in range(last_offset + 1):
        if wanted.filter[first >> wanted.filter_shift]:
            match[0] = _sector_with(wanted, np.uint64(first) << np.uint64(32) | np.uint64(second))
            if match[0] != _NOT_FOUND:
                return offset
        if offset < last_offset:
            first = _rolled(first, data[offset], data[offset + SECTOR], powers[0])
            second = _rolled(second, data[offset + SECTOR], data[offset + _PAIR], powers[0])
    return _NOT_FOUND


@helper
def _rolled(tag: np.uint32, leaving: np.uint8, entering: np.uint8, highest_power: np.uint32) -> np.uint32:
    """Return T' = (T - leaving K^4096 + entering) K."""
    return np.uint32(np.uint32(tag - np.uint32(leaving * highest_power) + entering) * np.uint32(MULTIPLIER))


@helper
def _sector_with(wanted: _Wanted, key: np.uint64) -> int:
    """Return the first sector that begins a pair with this key and is still sought."""
    low = 0
    high = len(wanted.keys)
    while low < high:
        middle = (low + high) // 2
        if wanted.keys[middle] < key:
            low = middle + 1
        else:
            high = middle
    if low == len(wanted.keys) or wanted.keys[low] != key:
        return _NOT_FOUND
    for pair in range(wanted.resume[low], len(wanted.keys)):
        if wanted.keys[pair] != key:
            break
        sector = wanted.sectors[pair]
        if not (wanted.is_found[sector] and wanted.is_found[sector + 1]):
            return int(sector)
        wanted.resume[low] = pair + 1
    return _NOT_FOUND
