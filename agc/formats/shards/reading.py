"""Joining, verifying and repairing a set. Tags say which cells to erase, and the digest says whether that was right."""

from __future__ import annotations

import itertools
import os
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from blake3 import blake3

from agc.codes.shards import rows_of
from agc.formats.mending import runs
from agc.formats.shards.finding import Holding, ShardFile, ShardSet, find_sets
from agc.formats.shards.format import SUFFIX, ShardLayout, batches, spare_descriptors
from agc.formats.shards.writing import ShardTarget, ShardWriter
from agc.io import system
from agc.io.atomic import name_is_taken
from agc.io.output import identity_at, shortened_to_fit
from agc.support.arrays import Bytes, Mask
from agc.support.errors import AgcError
from agc.support.progress import Progress, begin

_SHARDS_AT_A_TIME = 4096  # whose stored bytes are in memory beside a stripe


@dataclass
class ShardReport:
    """This says how it is with a set of shards. `agc.join`, `agc.verify_shards` and `agc.repair_shards` return it.

    ok             Whether all shards are intact, or after a join or a repair whether that is done.
    name, size     The name and the size of the file that was split.
    data, parity   How many shards of each kind it was split into.
    is_repairable  Whether the shards give the whole file, confirmed by its digest.
    needed         How many more shards it takes at least, if they do not.
    lost           The ranges (start, end) of the file that they do not give.
    spare          How many more shards may be lost, where the damage is worst.
    numbers        The number of the shard in each file, by path.
    damaged        The paths of those that were found damaged. A join notices only damage to cells.
    missing        The numbers of the shards that no file has.
    left_out       The reason for each file that does not count as a shard of this set, by path.
    unreadable     The bytes that a disk could not read.
    written        The files that this call wrote.

    >>> import io
    >>> paths = agc.split(io.BytesIO(b"to be kept"), data=2, parity=1, name="notes.txt")
    >>> report = agc.verify_shards(paths[1:])
    >>> report.ok, report.is_repairable, report.missing, report.spare
    (False, True, [0], 0)
    """

    name: str
    size: int
    data: int
    parity: int
    is_repairable: bool = False
    needed: int = 0
    lost: list[tuple[int, int]] = field(default_factory=list)
    spare: int = 0
    numbers: dict[str, int] = field(default_factory=dict)
    damaged: list[str] = field(default_factory=list)
    missing: list[int] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)
    unreadable: int = 0
    written: list[str] = field(default_factory=list)
    ok: bool = False


def _add_range(ranges: list[tuple[int, int]], start: int, end: int) -> None:
    if start < end:
        ranges.append((ranges.pop()[0] if ranges and ranges[-1][1] == start else start, end))


class _SolvedStripe(NamedTuple):
    data: Bytes  # its stretch of the file, with zeros for what is lost
    is_lost: Mask  # by cell of the data
    fewest: int  # good cells in a row
    good_cells: list[tuple[Holding, int]]
    differing: list[Holding]  # from what they should be


class _ShardReader:
    """This goes once through a set. With `compares`, it makes all shards again and compares the files with them."""

    def __init__(self, shards: ShardSet, compares: bool = False, writer: ShardWriter | None = None) -> None:
        self._shards = shards
        self._layout = ShardLayout(shards.original)
        self._compares = compares
        self._writer = writer
        # No layer has a number twice, so that duplicates take no more memory.
        layers: defaultdict[int, list[Holding]] = defaultdict(list)
        seen: Counter[int] = Counter()
        for holding in shards.holdings:
            layers[seen[holding.number]].append(holding)
            seen[holding.number] += 1
        parts = [list(batches(layer, _SHARDS_AT_A_TIME)) for layer in layers.values()]
        self._firsts, self._duplicates = parts[0], list(itertools.chain.from_iterable(parts[1:]))

    def run(self, phase: str, progress: Progress | None, write: Callable[[Bytes], object] | None = None) -> ShardReport:
        layout, original = self._layout, self._shards.original
        report = ShardReport(original.name, original.size, original.data, original.parity)
        end = max(holding.file.size - holding.shift for holding in self._shards.holdings)
        stripes = itertools.takewhile(lambda stripe: layout.span(stripe).start < end, range(layout.stripes))
        hasher, fewest, done, stripes_done = blake3(), original.total, 0, 0
        good_cells: Counter[Holding] = Counter()
        differing: set[Holding] = set()
        advance = begin(progress, phase, original.size)
        for solved in layout.in_order(self._solve, stripes):
            hasher.update(solved.data.data)
            if write:
                write(solved.data)
            for start, stop in (done + runs(solved.is_lost) * layout.cell_size).tolist():
                _add_range(report.lost, start, min(stop, original.size))
            fewest = min(fewest, solved.fewest)
            good_cells.update(dict(solved.good_cells))
            differing.update(solved.differing)
            done += len(solved.data)
            stripes_done += 1
            advance(len(solved.data))
            del solved  # or else a whole stripe would stay in memory while the next is read
        if stripes_done < layout.stripes:  # every shard ends before the rest
            _add_range(report.lost, done, original.size)
            fewest = 0
        report.needed = max(original.data - fewest, 0)
        report.ok = report.is_repairable = not report.needed and hasher.digest() == original.digest
        if report.is_repairable:
            report.spare = fewest - original.data
        elif not report.needed:  # a tag is false, and nothing says which
            report.lost = [(0, original.size)]
        self._judge_files(report, good_cells, differing if report.is_repairable else set())
        return report

    def _solve(self, stripe: int) -> _SolvedStripe:
        layout, data = self._layout, self._shards.original.data
        plain = layout.new_stripe(stripe)
        is_good = np.zeros(plain.shape[:2], bool)
        good_cells = []
        for layer in self._firsts:
            last_spans = self._read(stripe, layer)
            good_cells += self._unpack(stripe, layer, last_spans, plain, is_good)
        for layer in self._duplicates:
            other, is_good_there = np.empty_like(plain), np.zeros_like(is_good)
            good_cells += self._unpack(stripe, layer, self._read(stripe, layer), other, is_good_there)
            plain[is_good_there & ~is_good] = other[is_good_there & ~is_good]
            is_good |= is_good_there
        counts = is_good.sum(axis=0)
        is_lost = ~is_good[:data] & (counts < data)
        plain[:data][is_lost] = 0
        self._fill_in(plain, is_good)
        size = len(layout.in_file(stripe))
        plain[:data].reshape(-1)[size:] = 0  # the digest does not vouch for the padding

        differing: list[Holding] = []
        if (self._compares or self._writer) and counts.min() >= data:
            right = layout.stored(stripe, plain)
            if self._writer:
                self._writer.write(stripe, right)
            for layer in self._firsts + self._duplicates if self._compares else []:
                spans = last_spans if layer is self._firsts[-1] else self._read(stripe, layer)
                differing += [each for each, span in zip(layer, spans) if (span != right[each.number]).any()]
        return _SolvedStripe(plain.reshape(-1)[:size], is_lost.reshape(-1), int(counts.min()), good_cells, differing)

    def _read(self, stripe: int, layer: Sequence[Holding]) -> Bytes:
        span = self._layout.span(stripe)
        spans = np.empty((len(layer), len(span)), np.uint8)
        for holding, buffer in zip(layer, spans):
            holding.file.read(span.start + holding.shift, buffer)
        return spans

    def _unpack(
        self, stripe: int, layer: Sequence[Holding], spans: Bytes, plain: Bytes, is_good: Mask
    ) -> list[tuple[Holding, int]]:
        """Put the layer's cells into `plain`, mark those whose tags fit, and return how many each holding has."""
        _, height, size = plain.shape
        numbers = np.array([holding.number for holding in layer])
        which = (numbers[:, None] * height + np.arange(height)).reshape(-1)
        positions = self._layout.positions(stripe, len(layer))
        _, fits = self._layout.cells(stripe).read(spans.reshape(-1), positions, which, plain.reshape(-1, size))
        is_good[numbers] = fits.reshape(-1, height)
        return list(zip(layer, is_good[numbers].sum(axis=1).tolist()))

    def _fill_in(self, plain: Bytes, is_good: Mask) -> None:
        """Work out the bad data cells, at once for each run of rows that have the same ones."""
        code, (count, height, _) = self._layout.code, plain.shape
        changes = np.flatnonzero((is_good[:, 1:] != is_good[:, :-1]).any(axis=0)) + 1
        for start, stop in itertools.pairwise([0, *changes.tolist(), height]):
            known, wanted = np.flatnonzero(is_good[:, start])[: code.data], np.flatnonzero(~is_good[: code.data, start])
            if len(known) == code.data and len(wanted):
                pieces = rows_of(plain[:, start:stop].reshape(count, -1))
                sources, targets = (pieces._replace(addresses=pieces.addresses[some]) for some in (known, wanted))
                code.fill(tuple(known.tolist()), sources, tuple(wanted.tolist()), targets)

    def _judge_files(self, report: ShardReport, good_cells: Counter[Holding], differing: set[Holding]) -> None:
        layout = self._layout
        report.left_out = dict(self._shards.left_out)
        by_file: defaultdict[ShardFile, list[Holding]] = defaultdict(list)
        for holding in self._shards.holdings:
            by_file[holding.file].append(holding)
        for file, holdings in by_file.items():
            report.unreadable += file.unreadable.byte_count if file.unreadable else 0
            best = max(holdings, key=lambda holding: good_cells[holding])
            # It may be an archive with the shard inside, or mostly a shard of another set.
            holds_more = file.size > layout.shard_size or min(holding.shift for holding in holdings) > 0
            is_shared = bool(file.version) or len(file.originals) > 1
            if (holds_more and not file.path.lower().endswith(SUFFIX)) or (
                is_shared and 2 * good_cells[best] <= layout.rows
            ):
                report.left_out[file.path] = "it holds something besides this shard, so only its good cells are used"
                continue
            report.numbers[file.path] = best.number
            is_whole = good_cells[best] == layout.rows and (file.size, best.shift) == (layout.shard_size, 0)
            if not is_whole or best in differing or file.unreadable:
                report.damaged.append(file.path)
        report.missing = sorted(set(range(layout.original.total)) - set(report.numbers.values()))


def join(shards: ShardSet, write: Callable[[Bytes], object], progress: Progress | None) -> ShardReport:
    """Hand `write` the file piece by piece, with zeros for what is lost. Only the report says whether it is right."""
    return _ShardReader(shards).run("joining", progress, write)


def verify(shards: ShardSet, progress: Progress | None) -> ShardReport:
    report = _ShardReader(shards, compares=True).run("verifying", progress)
    report.ok &= not (report.damaged or report.missing)
    return report


def repair(shards: ShardSet, output: str | None, force: bool, progress: Progress | None) -> ShardReport:
    """Write the damaged and the missing shards afresh, or all of them into the directory `output`.

    The set is first read without writing, so that an intact one needs neither space nor the right to write.
    """
    folder = Counter(os.path.dirname(file.path) for file in shards.files).most_common(1)[0][0]
    if output is None:
        _add_unnamed(shards, folder)
    report = verify(shards, progress)
    if not report.is_repairable:
        return report
    targets = _in_place(shards, report, folder) if output is None else _copies(shards, output, force)
    by_folder: defaultdict[str, list[ShardTarget]] = defaultdict(list)
    for target in targets:
        by_folder[os.path.dirname(os.path.realpath(target.path))].append(target)
    for groups in batches(list(by_folder.values()), spare_descriptors()):
        some = list(itertools.chain.from_iterable(groups))
        with ExitStack() as stack:
            writer = ShardWriter(ShardLayout(shards.original), some, stack)
            if not _ShardReader(shards, writer=writer).run("repairing", progress).is_repairable:
                raise AgcError("the shards changed during the repair; try again when nothing is writing to them")
            writer.sync(takes_owners=output is None)
            for target in some if output is None else []:
                _require_unchanged(target)
            writer.publish()
        report.written += [target.path for target in some]
    report.ok = True
    return report


def _add_unnamed(shards: ShardSet, folder: str) -> None:
    """Take in the shards that were not named but lie where they would be made again."""
    original = shards.original
    absent = sorted(set(range(original.total)) - shards.numbers)
    paths = [path for number in absent if os.path.isfile(path := original.shard_path(folder, number))]
    known = (
        {identity_at(path) for path in [*shards.left_out, *(file.path for file in shards.files)]} if paths else set()
    )
    try:
        found = find_sets(unnamed) if (unnamed := [path for path in paths if identity_at(path) not in known]) else []
    except AgcError:  # none of them is a shard
        return
    for each in found:
        if each.original == original:
            shards.holdings |= each.holdings


def _in_place(shards: ShardSet, report: ShardReport, folder: str) -> list[ShardTarget]:
    statuses = {file.path: file.status for file in shards.files}
    targets = [ShardTarget(report.numbers[path], path, statuses[path], True) for path in report.damaged]
    like = shards.files[0].status
    for number in report.missing:
        usual = path = shards.original.shard_path(folder, number)
        if os.path.isfile(path) and not os.path.islink(path) and not os.path.getsize(path):  # nothing is lost with it
            report.left_out.pop(path, None)
            targets.append(ShardTarget(number, path, os.stat(path), True))
            continue
        others = (shortened_to_fit(f"{usual.removesuffix(SUFFIX)}.{count}{SUFFIX}") for count in itertools.count(1))
        while os.path.lexists(path):
            path = next(others)
        targets.append(ShardTarget(number, path, like, False))
    return targets


def _copies(shards: ShardSet, folder: str, force: bool) -> list[ShardTarget]:
    original, like = shards.original, shards.files[0].status
    targets = [ShardTarget(each, original.shard_path(folder, each), like, force) for each in range(original.total)]
    inputs = {identity_at(path) for path in [*shards.left_out, *(file.path for file in shards.files)]} - {None}
    for target in targets:
        if identity_at(target.path) in inputs:
            raise AgcError(f"{target.path} is an input; choose another directory, or leave out -o")
        if os.path.lexists(target.path):
            if not force:
                raise name_is_taken(target.path)
            if os.path.islink(target.path) or not _is_shard_of(target.path, shards):
                raise AgcError(f"{target.path} is no shard of this set, so not even -f replaces it; move it away")
    system.make_folders(folder)
    return targets


def _is_shard_of(path: str, shards: ShardSet) -> bool:
    try:
        return os.path.isfile(path) and [each.original for each in find_sets([path])] == [shards.original]
    except AgcError:
        return False


def _require_unchanged(target: ShardTarget) -> None:
    """Refuse to replace a file that is no longer the one that was judged."""
    if target.may_replace and target.like:
        now, then = os.stat(target.path), target.like
        if not os.path.samestat(now, then) or (now.st_size, now.st_mtime_ns) != (then.st_size, then.st_mtime_ns):
            raise AgcError(f"{target.path} changed during the repair; try again when nothing is writing to it")
