"""A chart shows the rows of a simulation beside their prediction, or as error rates against Eb/N0."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from agc.io.output import Output
from agc.simulation.channels import uncoded_error_rate
from agc.simulation.trials import Simulated, interval, predicted, series
from agc.support.errors import AgcError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FORMATS = ("png", "svg", "pdf")
_INCHES = (7, 4)
_INCHES_OF_TWO = (9, 5)  # of the word and the bit error rates, side by side
_STYLES = ("o-", "s--", "D-.", "^:", "P-", "X--")  # of the decoders, in turn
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

    inches, draw = (_INCHES, _draw_losses) if rows[0].ebn0 is None else (_INCHES_OF_TWO, _draw_error_rates)
    figure = Figure(figsize=inches, dpi=_DOTS_PER_INCH, layout="constrained")
    draw(figure, rows)
    picture = io.BytesIO()
    figure.savefig(picture, format=picture_format)
    return picture.getvalue()


def _draw_error_rates(figure: Figure, rows: list[Simulated]) -> None:
    """Draw the word and the bit error rates, with a colour for each code and a style for each decoder."""
    of_words, of_bits = figure.subplots(1, 2, sharex=True)
    codes = list(dict.fromkeys(row.code for row in rows))
    decoders = list(dict.fromkeys(row.decoder for row in rows))
    for (code, decoder), own in series(rows).items():
        colour, style = f"C{codes.index(code)}", _STYLES[decoders.index(decoder) % len(_STYLES)]
        words = [(row.ebn0, row.word_error_rate, *(row.word_error_interval or ())) for row in own]
        bits = [(row.ebn0, row.bit_error_rate, *(row.bit_error_interval or ())) for row in own]
        _draw_shares(of_words, sorted(words), colour, style, f"{code}, {decoder}")
        _draw_shares(of_bits, sorted(bits), colour, style, "")
    left, right = of_bits.get_xlim()
    steps = np.linspace(left, right, _STEPS_IN_A_CURVE)
    for axes, label in (of_words, "word error rate"), (of_bits, "bit error rate"):
        axes.set(yscale="log", xlabel="Eb/N0 in dB", ylabel=label, xlim=(left, right))
        axes.grid(alpha=0.3)
    bottom, _ = of_bits.get_ylim()  # the uncoded line can fall far below all that was measured
    of_bits.plot(steps, list(map(uncoded_error_rate, steps)), color="black", linewidth=1, label="uncoded BPSK")
    of_bits.set_ylim(bottom=bottom)
    if not all(row.bit_errors for row in rows):
        _explain_limits(of_bits)
    figure.legend(loc="outside lower center", ncols=min(len(codes) + 1, 3), fontsize="small")


def _draw_losses(figure: Figure, rows: list[Simulated]) -> None:
    from matplotlib.ticker import MaxNLocator, PercentFormatter

    axes = figure.subplots()
    bottom = _LEAST_WORDS_SHOWN / max(row.trials for row in rows)
    has_one_decoder = len({row.decoder for row in rows}) == 1
    for number, ((code, decoder), own) in enumerate(series(rows).items()):
        _draw_code(axes, own, f"C{number}", code if has_one_decoder else f"{code}, {decoder}", bottom)
    axes.plot([], [], color="grey", linewidth=1, label="predicted, where known")
    _explain_limits(axes)
    axes.set(yscale="log", ylim=(bottom, _TOP), ylabel="share of words not restored")
    if rows[0].rate is None:
        axes.set_xlabel("errors in a word")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    else:
        axes.set_xlabel("symbols damaged")
        axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right", fontsize="small")


def _explain_limits(axes: Axes) -> None:
    axes.plot([], [], "v", ms=_MARKER_SIZE, color="grey", fillstyle="none", label="none seen: 95% upper limit")


def _draw_shares(axes: Axes, points: Sequence[Sequence[float | None]], colour: str, style: str, label: str) -> None:
    """Draw points that each hold the damage, the share that was measured, and the two ends of its interval."""
    damage, shares, low, high = np.array(points).T
    seen = shares > 0
    bars = [(shares - low)[seen], (high - shares)[seen]]
    axes.errorbar(damage[seen], shares[seen], bars, fmt=style, ms=_MARKER_SIZE, color=colour, label=label)
    axes.plot(damage[~seen], high[~seen], "v", ms=_MARKER_SIZE, color=colour, fillstyle="none")


def _draw_code(axes: Axes, rows: list[Simulated], colour: str, label: str, bottom: float) -> None:
    """Draw one code's measured shares with their intervals, and its predicted curve."""
    first = rows[0]
    damage = np.array([row.errors if row.rate is None else row.rate for row in rows])
    points = [(at, row.lost / row.trials, *interval(row.lost, row.trials)) for at, row in zip(damage, rows)]
    _draw_shares(axes, points, colour, "o", label)

    if first.rate is None:
        steps = np.arange(damage.min(), damage.max() + 1)
        curve = [predicted(replace(first, errors=errors)) for errors in steps.tolist()]
    else:
        steps = np.linspace(damage.min(), damage.max(), _STEPS_IN_A_CURVE)
        curve = [predicted(replace(first, rate=rate)) for rate in steps.tolist()]
    # A logarithmic axis has no 0, so that is drawn just out of sight. What is not known leaves a gap.
    axes.plot(steps, np.maximum(curve, bottom / 10), color=colour, linewidth=1)
