"""Whether the frames that were read belong to one version of the original.

Two versions of a file that begin alike have containers of one identity, and a frame of either passes its own digest.
Only the chain tells them apart: each header's covers all data up to its frame.
"""

from __future__ import annotations

from dataclasses import replace

from agc.formats.container.account import Account
from agc.formats.container.header import Header


class Lineage:
    """Takes the headers of frames that follow each other without a gap, and tells the account what is in doubt."""

    def __init__(self, account: Account) -> None:
        self._account = account
        self._as_read: Header | None = None  # the latest header, with the chain of the data that was really read
        self._runs: list[list[Header]] = []  # within a run, each header continues the one before it

    def add(self, header: Header) -> None:
        if self._as_read is None and header.index > 0:  # what came before is lost, so nothing can be checked
            self._as_read = header
            self._runs = [[header]]
            return
        self._as_read = replace(header, chain=header.after(self._as_read).chain)
        if header.index == 0 and header != header.after(None):
            self._account.problems.append("the header of frame 0 contradicts itself")
            self._account.lose(0, header.end)
        if not self._runs:
            self._runs = [[header]]
        elif self._as_read == header:
            # This vouches for all data so far, also for any that stood under headers of another version.
            while len(self._runs) > 1:
                self._runs[0] += self._runs.pop(1)
            self._runs[0].append(header)
        elif header == header.after(self._runs[-1][-1]):
            self._runs[-1].append(header)
        else:
            self._runs.append([header])

    def close(self) -> None:
        """At a gap, and at the end."""
        runs = self._runs
        self._runs = []
        self._as_read = None
        if len(runs) < 2:
            return
        self._account.problems.append(f"frame {runs[1][0].index} does not continue the frames before it")
        # The runs belong to two versions in turn, and the one with more data is taken for the original.
        sides = [[header for run in runs[first::2] for header in run] for first in (0, 1)]
        doubtful = min(sides, key=lambda side: sum(header.length for header in side))
        if len(runs) == 2:  # then either frame beside the break may be a stale one, with which the other side ends
            doubtful += [runs[0][-1], runs[1][0]]
        for header in doubtful:
            if header.index > 0:  # the versions share their first frame, or they would be two containers
                self._account.lose(header.offset, header.end)
