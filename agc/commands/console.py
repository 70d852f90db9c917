"""This module prints messages and progress bars on standard error, and tables on either stream.

Most runs show no table and no bar, so rich is imported only where one is drawn.
"""

from __future__ import annotations

import errno
import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, TextIO

from agc.support import layout
from agc.support.layout import counted as counted
from agc.support.progress import Progress
from agc.support.shell import for_shell as for_shell

if TYPE_CHECKING:
    from rich.console import Console
    from rich.table import Table

_UNLIMITED_WIDTH = 1 << 16  # in a file or a pipe, no line should be folded


def say(message: str) -> None:
    """Print one line on standard error."""
    print(f"agc: {plain(message)}", file=sys.stderr)


def _rich_console(stderr: bool) -> Console:
    """Return a console that prints text as it is, since a file's name may look like rich's markup."""
    from rich.console import Console

    stream = sys.stderr if stderr else sys.stdout
    is_terminal = stream.isatty()
    width = None if is_terminal or "COLUMNS" in os.environ else _UNLIMITED_WIDTH
    return Console(
        stderr=stderr,
        width=width,
        force_terminal=is_terminal,
        legacy_windows=False,
        markup=False,
        highlight=False,
        emoji=False,
    )


def width_of(stream: TextIO, in_a_file: int = _UNLIMITED_WIDTH) -> int:
    """Return the columns that COLUMNS gives, or else those of the stream's terminal."""
    with suppress(KeyError, ValueError):
        if (asked := int(os.environ["COLUMNS"])) > 0:
            return asked
    if not stream.isatty():
        return in_a_file
    with suppress(OSError, ValueError):
        return os.get_terminal_size(stream.fileno()).columns or layout.USUAL_WIDTH
    return layout.USUAL_WIDTH


def show_facts(facts: Mapping[str, object]) -> None:
    """Print each fact beside its label. Any text may be one: it is wrapped, but never inside a monomial."""
    from rich.text import Text

    lines = layout.labelled(facts, width_of(sys.stdout))
    show(Text("\n").join(Text.assemble((label, "bold"), text) for label, text in lines))


def table(columns: Sequence[str], rows: Iterable[Sequence[object]], numeric: Sequence[str] = ()) -> Table:
    """Return a table for `show`. The columns named in `numeric` are aligned on the right."""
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
    rich_console = _rich_console(stderr)
    with rich_console.capture() as captured:
        for part in parts:
            rich_console.print(part)
    lines = (line.rstrip() for line in captured.get().splitlines())
    print("\n".join(lines), file=sys.stderr if stderr else sys.stdout)


@contextmanager
def progress_bar(quiet: bool) -> Iterator[Progress | None]:
    """Yield what draws a bar for the present phase of some work. There is a bar only on a terminal."""
    if quiet or not sys.stderr.isatty():
        yield None
        return
    from rich.progress import Progress as Bar

    bar = Bar(console=_rich_console(stderr=True), transient=True, redirect_stdout=False)

    def draw(phase: str, done: int, total: int | None) -> None:
        if not bar.tasks or bar.tasks[0].description != phase or done < bar.tasks[0].completed:
            for task in bar.task_ids:
                bar.remove_task(task)
            bar.add_task(phase, total=total)
        bar.update(bar.task_ids[0], completed=done, total=total)

    with suppress(RuntimeError):  # if its thread cannot be started, the bar stands still
        bar.start()
    try:
        yield draw
    finally:
        bar.stop()


def explain_first_run() -> None:
    """Have a terminal say, once, why a run that has missed the cache waits."""
    if not sys.stderr.isatty():
        return
    from agc.support import cache

    def notify(reason: str) -> None:
        cache.on_miss.clear()
        say(reason)

    cache.on_miss[:] = [notify]


# Names, errors, counts and sizes as they are written in messages.


_NO_SPACE = (errno.EFBIG, errno.ENOSPC, errno.EDQUOT)
_CURES = {
    FileNotFoundError: "check the name",
    PermissionError: "check its permissions",
    IsADirectoryError: "name a file, or add -r",
}
_ROUNDS_TO_A_THOUSAND = 999.5  # when shown with three digits
_MOST_RANGES = 8  # so that a message stays short; the report has them all


def plain(text: str) -> str:
    """Return the text on one line, with the invalid bytes and control characters of a file's name written out."""
    with suppress(UnicodeEncodeError):  # a name on Windows may hold half of a surrogate pair
        text = text.encode("utf-8", "surrogateescape").decode("utf-8", "backslashreplace")
    return "".join(map(_printable, text))


def _printable(character: str) -> str:
    return character if character.isprintable() else character.encode("unicode_escape").decode()


def cause_and_cure(error: Exception) -> str:
    """Return an AgcError's message, or a line of the same form for an error of the operating system."""
    if not isinstance(error, OSError):
        return str(error)
    cause = (error.strerror or str(error)).removesuffix(".")
    cause = cause[:1].lower() + cause[1:]
    if isinstance(error.filename, str | bytes):
        cause = f"{os.fsdecode(error.filename)}: {cause}"
    return f"{cause}; {getattr(error, 'cure', None) or _cure(error)}"


def _cure(error: OSError) -> str:
    if error.errno in _NO_SPACE:
        return "free some space"
    if error.errno == errno.EEXIST:
        return "move it away"
    if error.errno == errno.ENAMETOOLONG:
        return "choose a shorter name"
    return _CURES.get(type(error), "check the path and the device")


def size_text(size: float) -> str:
    """Return a number of bytes to three digits, such as "1.25 MB"."""
    for unit in ("B", "kB", "MB", "GB"):
        if size < _ROUNDS_TO_A_THOUSAND:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.3g} TB"


def margin_text(margin: float) -> str:
    return f"{int(100 * margin)}% of the margin is left"


def ranges_text(ranges: Sequence[tuple[int, int | None]], most: int = _MOST_RANGES) -> str:
    """Return the first of these ranges [start, end), each with its last byte in place of its end."""
    parts = [f"{start}-end" if end is None else f"{start}-{end - 1}" for start, end in ranges[:most]]
    if len(ranges) > most:
        parts.append(f"and {counted(len(ranges) - most, 'more range')} (--report lists all)")
    return ", ".join(parts)


def unreadable_text(size: int) -> str:
    return f"{size_text(size)} of the input was unreadable"
