"""The picture of a simulation."""

from __future__ import annotations

import io
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from agc.simulation import Counts, Experiment, interval, predicted
from agc.support.errors import AgcError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Point = tuple[Experiment, Counts]

_FORMATS = ("png", "svg", "pdf")
_INCHES = (7, 4)
_DOTS_PER_INCH = 110
_MARKER_SIZE = 4
_STEPS_IN_A_CURVE = 200
_LEAST_WORDS_SHOWN = 0.03  # the axis ends at this many lost words among the trials, well below the one that can be seen
_TOP = 1.5  # of the axis, which leaves room for markers at 1


def format_of(path: str) -> str:
    """Asked before the simulation, so that a long run is not wasted."""
    try:
        import matplotlib  # noqa: F401
    except ImportError as error:
        raise AgcError("--plot needs matplotlib; install agc-codes with its plot extra") from error
    suffix = path.rpartition(".")[2].lower()
    if suffix not in _FORMATS:
        raise AgcError(f"{path} names no picture format; end it in .{', .'.join(_FORMATS)}")
    return suffix


def draw(points: list[Point], picture_format: str) -> bytes:
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator, PercentFormatter

    figure = Figure(figsize=_INCHES, dpi=_DOTS_PER_INCH, layout="constrained")
    axes = figure.subplots()
    bottom = _LEAST_WORDS_SHOWN / max(counts.trials for _, counts in points)
    for number, name in enumerate(dict.fromkeys(experiment.code for experiment, _ in points)):
        _draw_code(axes, [point for point in points if point[0].code == name], f"C{number}", bottom)
    axes.plot([], [], color="grey", linewidth=1, label="predicted, where known")
    axes.plot([], [], "v", ms=_MARKER_SIZE, color="grey", fillstyle="none", label="none seen: 95% upper limit")
    axes.set(yscale="log", ylim=(bottom, _TOP), ylabel="share of words not restored")
    if points[0][0].rate is None:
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


def _draw_code(axes: Axes, points: list[Point], colour: str, bottom: float) -> None:
    """One code's measured shares with their intervals, and its predicted curve."""
    first = points[0][0]
    damage = np.array([experiment.errors if first.rate is None else experiment.rate for experiment, _ in points])
    shares = np.array([counts.lost / counts.trials for _, counts in points])
    low, high = np.array([interval(counts.lost, counts.trials) for _, counts in points]).T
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
