"""What goes to the terminal: messages and progress on standard error, tables on either stream."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.console import Console
    from rich.table import Table

OK, LOST, BAD_INPUT, REPAIRABLE = 0, 1, 2, 3
INTERRUPTED, PIPE_CLOSED = 130, 141  # as a shell reports these signals
_UNLIMITED = 1 << 16  # columns, when no terminal sets a width


def plain(text: object) -> str:
    """On one line, with invalid bytes and control characters written out."""
    readable = str(text).encode("utf-8", "surrogateescape").decode("utf-8", "backslashreplace")
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in readable)


def say(message: str) -> None:
    print(f"agc: {plain(message)}", file=sys.stderr)


def explain(error: Exception) -> str:
    """One line, also for the errors of the operating system."""
    if not isinstance(error, OSError):
        return str(error)
    cures = {
        FileNotFoundError: "check the name",
        PermissionError: "check its permissions",
        IsADirectoryError: "name a file, or add -r",
    }
    cure = (
        "free some space" if error.errno in (27, 28, 122) else cures.get(type(error), "check the path and the device")
    )
    place = f"{os.fsdecode(error.filename)}: " if isinstance(error.filename, str | bytes) else ""
    return f"{place}{(error.strerror or str(error)).lower()}; {cure}"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def size_text(size: float) -> str:
    for unit in ("B", "kB", "MB", "GB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.3g} TB"


def console(stderr: bool = False) -> Console:
    from rich.console import Console

    is_terminal = (sys.stderr if stderr else sys.stdout).isatty()
    width = None if is_terminal or "COLUMNS" in os.environ else _UNLIMITED
    return Console(stderr=stderr, width=width, force_terminal=is_terminal, markup=False, highlight=False, emoji=False)


def table(columns: Sequence[str], rows: Iterable[Sequence[object]], numeric: Sequence[str] = ()) -> Table:
    from rich import box
    from rich.table import Table

    result = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column in columns:
        result.add_column(column, justify="right" if column in numeric else "left", overflow="fold")
    for row in rows:
        result.add_row(*map(str, row))
    return result


def show(*parts: object, stderr: bool = False) -> None:
    """Print tables and lines, without the spaces that pad their last column."""
    target = console(stderr)
    with target.capture() as captured:
        for part in parts:
            target.print(part)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()), file=sys.stderr if stderr else sys.stdout)


@contextmanager
def progress(label: str, total: int | None, quiet: bool) -> Iterator[Callable[[int], None]]:
    """Yields the function that advances the bar. There is a bar only on a terminal."""
    if quiet or not sys.stderr.isatty():
        yield lambda amount: None
        return
    from rich.progress import Progress

    with Progress(console=console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=total)
        yield lambda amount: bar.advance(task, amount)


def explain_first_run() -> None:
    """Have a terminal say, once, why a run with an empty cache waits."""
    if not sys.stderr.isatty():
        return
    from agc.support import cache

    def notify() -> None:
        cache.on_miss.clear()
        say("first use: compiling and building tables; later runs start at once")

    cache.on_miss[:] = [notify]
