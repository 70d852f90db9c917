"""An answer becomes the text of a device file, with what the input leaves open as its comments."""

from __future__ import annotations

import json
import textwrap
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from agc.identification.choosing import Answer
from agc.identification.pages import PageLayout, PageWord, main_area
from agc.identification.seeds import ZERO
from agc.support.arrays import Integers

_WIDTH = 100


class _BitRun(NamedTuple):
    """These are consecutive bits of a frame. Without a start, they are zeros that are not stored."""

    start: int | None
    length: int


class _Shape(NamedTuple):
    runs: list[_BitRun]  # the last is the parity
    mask: str


def code_name(page: PageLayout) -> str:
    n = 8 * max(len(word.columns) for word in page.words) - page.padding
    return f"bch:n={n},t={page.t},poly={page.polynomial:#x}"


def of_page(page: PageLayout) -> str:
    """Return the device file for the pages of a dump."""
    lines = [line for doubt in unsettled(page) for line in textwrap.wrap(doubt, _WIDTH)]
    lines = [f"# {line}" for line in lines]
    lines += _start(f"NAND pages of {page.size} bytes", code_name(page), page.size)
    lines += [f"payload = {_slices(_runs(_payload(page)))}", "erased = true"]
    lines += [f"{key} = true" for key, is_set in page.order._asdict().items() if is_set]
    for group in _regular_groups([_shape(page, word) for word in page.words]):
        first, second = group[0], group[len(group) > 1]
        steps = _steps(first, second)
        lines += ["", "[[words]]", *[f"count = {len(group)}"] * (len(group) > 1)]
        lines += [f"data = {_slices(first.runs[:-1], steps)}", f"parity = {_slices(first.runs[-1:], steps[-1:])}"]
        lines += [f'mask = "{first.mask}"'] * bool(first.mask)
    return "\n".join(lines) + "\n"


def of_bare_words(answer: Answer, size: int) -> str:
    """Return a device file for words of this many bytes. It ignores what it cannot say, so it must be tried."""
    candidate, conventions = answer.candidate, answer.conventions
    code, marker, mask = candidate.code, candidate.marker, conventions.mask
    start, stop = 8 * len(marker), 8 * (size - candidate.spare)
    width = (code.field_spec.order - 1).bit_length()
    width += 0 if candidate.is_packed else -width % 8
    if candidate.is_reversed:
        parity = _BitRun(start, (code.n - code.k) * width)
        data = _BitRun(start + parity.length, code.k * width)
    else:
        data = _BitRun(start, code.k * width)
        parity = _BitRun(start + data.length, stop - start - data.length)
    lines = _start(f"Words of {size} bytes", code.name, size) + [f'marker = "{marker.hex()}"'] * bool(marker)
    flags = {"pack": conventions.is_packed, "lsb_first": conventions.is_lsb_first, "reverse": conventions.is_reversed}
    lines += [f"{key} = true" for key, is_set in flags.items() if is_set]
    if mask in ("ccsds", "ccsds17"):
        lines.append(f'scrambler = {{ sequence = "{mask!s}", start = {len(marker)} }}')
    elif isinstance(mask, bytes) and candidate.is_reversed:  # the word's last bytes in the file are data
        lines.append(f'scrambler = {{ sequence = "{mask.hex()}", start = {stop // 8 - len(mask)} }}')
    elif mask:
        lines.append(f'mask = "{mask.hex() if isinstance(mask, bytes) else mask}"')
    lines += ["", "[[words]]", f"data = {_slices([data])}", f"parity = {_slices([parity])}"]
    return "\n".join(lines) + "\n"


def unsettled(page: PageLayout) -> Iterator[str]:
    """Yield a sentence for each thing that the pages do not show."""
    payload = _payload(page)
    data = np.concatenate([_data(page, word) for word in page.words])
    spare = np.setdiff1d(data, [ZERO, *payload])
    if len(spare):
        yield f"No check shows which covered bytes are payload. The guess is all but {_listed(spare)}."
    if len(constant := spare[~page.varies[spare]]):
        yield (
            f"The bytes {_listed(constant)} hardly vary, so they cannot be told from zeros and a mask. "
            "They are taken to be covered."
        )
    if ZERO in data:
        yield "The zeros that are not stored may be constant spare bytes, with another mask."
    if any(_shape(page, word).mask not in ("", "erased") for word in page.words):
        yield (
            "A mask is known only up to a codeword. This one lies on the parity, "
            "so if the chip scrambles its data too, the payload is still scrambled."
        )
    covered = np.concatenate([word.columns for word in page.words])
    if len(outside := np.setdiff1d(np.flatnonzero(page.varies), covered)):
        yield f"The bytes {_listed(outside)} vary, but are in no word that was found, so nothing corrects them."


def _data(page: PageLayout, word: PageWord) -> Integers:
    """Return the columns of the whole bytes before the parity."""
    return word.columns[: -((page.parity_bits + 7) // 8)]


def _payload(page: PageLayout) -> Integers:
    """Return the columns that are likeliest to hold the main area's worth of bytes."""
    main = main_area(page.size)
    sector = main // len(page.words)
    data = [_data(page, word) for word in page.words]
    if data[0][sector - 1] >= sector:  # controllers that step over the bad block marker fill each word with payload
        return np.concatenate(data)[:main]
    lead = len(data[0]) - len(data[-1])  # a longer first word begins with the spare bytes
    data[0] = data[0][max(lead, 0) :]
    return np.concatenate([columns[:sector] for columns in data])


def _shape(page: PageLayout, word: PageWord) -> _Shape:
    *runs, (start, length) = _runs(word.columns)
    assert start is not None
    parity = min(page.parity_bits + page.padding, length)
    runs += [_BitRun(start, length - parity)] * (length > parity) + [_BitRun(start + length - parity, parity)]
    is_erased = word.is_erased_mask and ZERO not in word.columns
    return _Shape(runs, "erased" if is_erased else word.mask.hex() if any(word.mask) else "")


def _steps(first: _Shape, second: _Shape) -> list[int]:
    return [(other.start or 0) - (run.start or 0) for run, other in zip(first.runs, second.runs)]


def _regular_groups(shapes: list[_Shape]) -> Iterator[list[_Shape]]:
    """Yield the first words one by one, and the rest together once they are alike and evenly spaced."""
    for first in range(len(shapes)):
        rest = shapes[first:]
        forms = {(shape.mask, *((run.start is None, run.length) for run in shape.runs)) for shape in rest}
        if len(forms) == 1 and len({tuple(_steps(*pair)) for pair in pairwise(rest)}) <= 1:
            yield rest
            return
        yield rest[:1]


def _runs(columns: Integers) -> list[_BitRun]:
    is_zero = columns == ZERO
    goes_on = np.where(is_zero[1:], is_zero[:-1], np.diff(columns) == 1)
    parts = np.split(columns, np.flatnonzero(~goes_on) + 1)
    return [_BitRun(None if part[0] == ZERO else 8 * int(part[0]), 8 * len(part)) for part in parts]


def _listed(columns: Integers) -> str:
    ranges = (((start or 0) // 8, length // 8) for start, length in _runs(columns))
    return ", ".join(f"{start}-{start + length - 1}" if length > 1 else str(start) for start, length in ranges)


def _start(summary: str, code: str, size: int) -> list[str]:
    return [f'summary = "{summary}, as agc identify found them"', f"code = {json.dumps(code)}", f"size = {size}"]


def _slices(runs: list[_BitRun], steps: list[int] | None = None) -> str:
    texts = []
    for (start, length), step in zip(runs, steps or [0] * len(runs)):
        keys = {"zeros": length} if start is None else {"start": start, "length": length}
        keys |= {"step": step} if step else {}
        texts.append(", ".join(f"{key} = {bits / 8 if bits % 8 else bits // 8}" for key, bits in keys.items()))
    listed = [f"{{ {text} }}" for text in texts]
    if len(listed) == 1:
        return listed[0]
    line = f"[{', '.join(listed)}]"
    return line if len(line) <= _WIDTH else "[\n" + "".join(f"    {text},\n" for text in listed) + "]"
