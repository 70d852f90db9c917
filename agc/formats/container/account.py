"""What reading has repaired and what it has lost."""

from __future__ import annotations

from dataclasses import dataclass, field


@dataclass
class Account:
    code: str = ""  # its name
    size: int = 0  # of the original, as far as it is known
    errors: int = 0
    erasures: int = 0
    unreadable: int = 0  # bytes of the input that the disk failed to deliver
    is_damaged: bool = False
    margin: float = 1.0  # the share of the code's power that the worst word left unused
    lost: list[tuple[int, int | None]] = field(default_factory=list)  # [start, end); None: to an unknown end
    problems: list[str] = field(default_factory=list)  # other reasons to doubt the output, in words for the user

    @property
    def ok(self) -> bool:
        """Whether the output is the original."""
        return not self.lost and not self.problems

    def lose(self, start: int, end: int | None) -> None:
        self.lost.append((start, end))

    def regain(self, start: int, end: int) -> None:
        """Take this range out of those lost so far, which must all have an end."""
        still_lost: list[tuple[int, int | None]] = []
        for lost_start, lost_end in self.lost:
            assert lost_end is not None
            before = (lost_start, min(lost_end, start))
            after = (max(lost_start, end), lost_end)
            still_lost += [part for part in (before, after) if part[0] < part[1]]
        self.lost = still_lost

    def merge_losses(self) -> None:
        """Sort the lost ranges, and join those that touch or overlap."""
        merged: list[tuple[int, int | None]] = []
        for start, end in sorted(self.lost, key=lambda lost: lost[0]):
            previous_end = merged[-1][1] if merged else None
            if previous_end is not None and previous_end >= start:
                start = merged.pop()[0]
                if end is not None:
                    end = max(end, previous_end)
            merged.append((start, end))
        self.lost = merged
