"""A chart shows the rows of a simulation beside their prediction."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from agc.io.output import Output
from agc.simulation.trials import Simulated, interval, predicted
from agc.support.errors import AgcError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FORMATS = ("png", "svg", "pdf")
_INCHES = (7, 4)
_DOTS_PER_INCH = 110
_MARKER_SIZE = 4
_STEPS_IN_A_CURVE = 200
_LEAST_WORDS_SHOWN = 0.03  # the axis ends at this many lost words among the trials, well below the one that can be seen
_TOP = 1.5  # of the axis, which leaves room for markers at 1


@contextmanager
def charting(path: str | None, force: bool) -> Iterator[Callable[[list[Simulated]], None]]:
    """Yield the function that draws rows into this file, if there is one.

    Enter it before the simulation, so that a long run is not wasted on a file that cannot be made.
    """
    if not path:
        yield lambda rows: None
        return
    picture_format = _format_of(path)
    with Output(path, force) as output:

        def draw(rows: list[Simulated]) -> None:
            output.write(_picture(rows, picture_format))
            output.keep()

        yield draw


def _format_of(path: str) -> str:
    try:
        import matplotlib  # noqa: F401
    except ImportError as error:
        raise AgcError("a plot needs matplotlib; install agc-codes with its plot extra") from error
    suffix = path.rpartition(".")[2].lower()
    if suffix not in _FORMATS:
        raise AgcError(f"{path} names no picture format; end it in .{', .'.join(_FORMATS)}")
    return suffix


def _picture(rows: list[Simulated], picture_format: str) -> bytes:
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator, PercentFormatter

    figure = Figure(figsize=_INCHES, dpi=_DOTS_PER_INCH, layout="constrained")
    axes = figure.subplots()
    bottom = _LEAST_WORDS_SHOWN / max(row.trials for row in rows)
    for number, name in enumerate(dict.fromkeys(row.code for row in rows)):
        _draw_code(axes, [row for row in rows if row.code == name], f"C{number}", bottom)
    axes.plot([], [], color="grey", linewidth=1, label="predicted, where known")
    axes.plot([], [], "v", ms=_MARKER_SIZE, color="grey", fillstyle="none", label="none seen: 95% upper limit")
    axes.set(yscale="log", ylim=(bottom, _TOP), ylabel="share of words not restored")
    if rows[0].rate is None:
        axes.set_xlabel("errors in a word")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    else:
        axes.set_xlabel("symbols damaged")
        axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right", fontsize="small")
    picture = io.BytesIO()
    figure.savefig(picture, format=picture_format)
    return picture.getvalue()


def _draw_code(axes: Axes, rows: list[Simulated], colour: str, bottom: float) -> None:
    """Draw one code's measured shares with their intervals, and its predicted curve."""
    first = rows[0]
    damage = np.array([row.errors if row.rate is None else row.rate for row in rows])
    shares = np.array([row.lost / row.trials for row in rows])
    low, high = np.array([interval(row.lost, row.trials) for row in rows]).T
    seen = shares > 0
    bars = [(shares - low)[seen], (high - shares)[seen]]
    axes.errorbar(damage[seen], shares[seen], bars, fmt="o", ms=_MARKER_SIZE, color=colour, label=first.code)
    axes.plot(damage[~seen], high[~seen], "v", ms=_MARKER_SIZE, color=colour, fillstyle="none")

    if first.rate is None:
        steps = np.arange(damage.min(), damage.max() + 1)
        curve = [predicted(replace(first, errors=errors)) for errors in steps.tolist()]
    else:
        steps = np.linspace(damage.min(), damage.max(), _STEPS_IN_A_CURVE)
        curve = [predicted(replace(first, rate=rate)) for rate in steps.tolist()]
    # A logarithmic axis has no 0, so that is drawn just out of sight. What is not known leaves a gap.
    axes.plot(steps, np.maximum(curve, bottom / 10), color=colour, linewidth=1)
