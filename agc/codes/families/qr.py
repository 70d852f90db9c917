"""A QR Code (ISO/IEC 18004) name gives one Reed-Solomon block by its size, or a whole symbol by its version and level.

A symbol's word is its bytes in the order in which they are placed: the first data byte of every block, then the
second, and so on, and then the parity in the same way. The later blocks may have one data byte more than the others.
"""

from __future__ import annotations

from collections.abc import Sequence

from agc.codes.base import Code
from agc.codes.derived.blocks import Blocks
from agc.codes.families.presets import PRESETS, standard_code
from agc.codes.names import Family, NoSize, Options, written
from agc.support.errors import AgcError

_LEVELS = ("L", "M", "Q", "H")
_VERSIONS = range(1, 41)
_EXAMPLE = "qr:version=5,level=Q"

# For each level, by version.
# fmt: off
_BLOCK_COUNTS = {
    "L": (
         1,  1,  1,  1,  1,  2,  2,  2,  2,  4,  4,  4,  4,  4,  6,  6,  6,  6,  7,  8,
         8,  9,  9, 10, 12, 12, 12, 13, 14, 15, 16, 17, 18, 19, 19, 20, 21, 22, 24, 25,
    ),
    "M": (
         1,  1,  1,  2,  2,  4,  4,  4,  5,  5,  5,  8,  9,  9, 10, 10, 11, 13, 14, 16,
        17, 17, 18, 20, 21, 23, 25, 26, 28, 29, 31, 33, 35, 37, 38, 40, 43, 45, 47, 49,
    ),
    "Q": (
         1,  1,  2,  2,  4,  4,  6,  6,  8,  8,  8, 10, 12, 16, 12, 17, 16, 18, 21, 20,
        23, 23, 25, 27, 29, 34, 34, 35, 38, 40, 43, 45, 48, 51, 53, 56, 59, 62, 65, 68,
    ),
    "H": (
         1,  1,  2,  4,  4,  4,  5,  6,  8,  8, 11, 11, 16, 16, 18, 16, 19, 21, 25, 25,
        25, 34, 30, 32, 35, 37, 40, 42, 45, 48, 51, 54, 57, 60, 63, 66, 70, 74, 77, 81,
    ),
}
_CHECKS_OF_A_BLOCK = {
    "L": (
         7, 10, 15, 20, 26, 18, 20, 24, 30, 18, 20, 24, 26, 30, 22, 24, 28, 30, 28, 28,
        28, 28, 30, 30, 26, 28, 30, 30, 30, 30, 30, 30, 30, 30, 30, 30, 30, 30, 30, 30,
    ),
    "M": (
        10, 16, 26, 18, 24, 16, 18, 22, 22, 26, 30, 22, 22, 24, 24, 28, 28, 26, 26, 26,
        26, 28, 28, 28, 28, 28, 28, 28, 28, 28, 28, 28, 28, 28, 28, 28, 28, 28, 28, 28,
    ),
    "Q": (
        13, 22, 18, 26, 18, 24, 18, 22, 20, 24, 28, 26, 24, 20, 30, 24, 28, 28, 26, 30,
        28, 30, 30, 30, 30, 28, 30, 30, 30, 30, 30, 30, 30, 30, 30, 30, 30, 30, 30, 30,
    ),
    "H": (
        17, 28, 22, 16, 22, 28, 26, 26, 24, 28, 24, 28, 22, 24, 24, 30, 28, 28, 26, 28,
        30, 24, 30, 30, 30, 30, 30, 30, 30, 30, 30, 30, 30, 30, 30, 30, 30, 30, 30, 30,
    ),
}
# fmt: on

# The modules of a symbol that hold no data.
_FINDER_MODULES = 3 * 8 * 8  # with their separators
_FORMAT_MODULES = 2 * 15 + 1  # with the one that is always dark
_VERSION_MODULES = 2 * 18
_FIRST_WITH_VERSION_MODULES = 7
_ALIGNMENT_SIDE = 5
_VERSIONS_PER_ALIGNMENT_ROW = 7


def _byte_count(version: int) -> int:
    """Return the whole bytes that fit between the fixed patterns."""
    side = 17 + 4 * version
    timing_modules = 2 * (side - 2 * 8)
    modules = side**2 - _FINDER_MODULES - _FORMAT_MODULES - timing_modules
    if version > 1:
        rows = 2 + version // _VERSIONS_PER_ALIGNMENT_ROW
        patterns = rows**2 - 3  # the finders take three corners
        patterns_on_timing_lines = 2 * (rows - 2)
        modules -= patterns * _ALIGNMENT_SIDE**2 - patterns_on_timing_lines * _ALIGNMENT_SIDE
    if version >= _FIRST_WITH_VERSION_MODULES:
        modules -= _VERSION_MODULES
    return modules // 8


def _interleaved_blocks(n: int, count: int, checks: int) -> Blocks:
    k = n - count * checks
    short_k, long_count = divmod(k, count)
    short_count = count - long_count
    by_dimension: dict[int, list[list[int]]] = {}
    for block in range(count):
        data = list(range(block, short_k * count, count))
        if block >= short_count:
            data.append(short_k * count + block - short_count)
        by_dimension.setdefault(len(data), []).append([*data, *range(k + block, n, count)])
    return Blocks({standard_code("qr", size + checks, size): blocks for size, blocks in by_dimension.items()})


def _symbol(version: int, level: str) -> Code:
    n = _byte_count(version)
    count = _BLOCK_COUNTS[level][version - 1]
    checks = _CHECKS_OF_A_BLOCK[level][version - 1]
    code = standard_code("qr", n, n - checks) if count == 1 else _interleaved_blocks(n, count, checks)
    code.family = "qr"
    code.settings = {"version": version, "level": level}
    code.shortens = False  # a symbol is always filled
    return code


def _names(versions: Sequence[int], levels: Sequence[str]) -> list[str]:
    return [written("qr", {"version": version, "level": level}) for version in versions for level in levels]


def _build(options: Options) -> Code:
    options.allow(("n", "k", "version", "level"))
    if "version" not in options and "level" not in options:
        if "n" not in options:
            raise NoSize("qr needs version= and level=, or n= and k=", [PRESETS["qr"].example, _EXAMPLE])
        return PRESETS["qr"].build(options)
    if "n" in options or "k" in options:
        raise AgcError("qr takes n= and k= for one block, or version= and level= for a symbol; leave one pair out")
    versions = [options.integer("version", _VERSIONS[0], _VERSIONS[-1])] if "version" in options else _VERSIONS
    levels = [options.values["level"].upper()] if "level" in options else _LEVELS
    if levels[0] not in _LEVELS:
        raise AgcError(f"qr has no level={options.values['level']}; use {', '.join(_LEVELS)}")
    options.require(["version", "level"], _names(versions, levels))
    return _symbol(versions[0], levels[0])


FAMILY = Family("QR Code: a whole symbol, or with n= and k= one block", _EXAMPLE, _build)
