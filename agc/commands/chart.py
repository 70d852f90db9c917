"""The picture of a simulation."""

import io
from dataclasses import replace

import numpy as np

from agc.simulation.trials import Counts, Experiment, interval, predicted
from agc.support.errors import AgcError

_FORMATS = ("png", "svg", "pdf")


def format_of(path: str) -> str:
    """Asked before the simulation, so that a long run is not wasted."""
    try:
        import matplotlib  # noqa: F401
    except ImportError as error:
        raise AgcError("--plot needs matplotlib; install agc-codes with its plot extra") from error
    kind = path.rpartition(".")[2].lower()
    if kind not in _FORMATS:
        raise AgcError(f"{path} names no picture format; end it in .{', .'.join(_FORMATS)}")
    return kind


def draw(results: list[tuple[Experiment, Counts]], kind: str) -> bytes:
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator, PercentFormatter

    figure = Figure(figsize=(7, 4), dpi=110, layout="constrained")
    axes = figure.subplots()
    axis = "errors" if results[0][0].rate is None else "rate"
    floor = 0.03 / max(counts.trials for _, counts in results)
    for number, code in enumerate(dict.fromkeys(experiment.code for experiment, _ in results)):
        mine, colour = [result for result in results if result[0].code == code], f"C{number}"
        xs = np.array([getattr(experiment, axis) for experiment, _ in mine])
        events = np.array([counts.failures + counts.miscorrections for _, counts in mine])
        shares, seen = events / [counts.trials for _, counts in mine], events > 0
        low, high = np.array([interval(count, counts.trials) for count, (_, counts) in zip(events, mine)]).T
        axes.errorbar(
            xs[seen],
            shares[seen],
            [(shares - low)[seen], (high - shares)[seen]],
            fmt="o",
            ms=4,
            color=colour,
            label=code,
        )
        axes.plot(xs[~seen], high[~seen], "v", ms=4, color=colour, fillstyle="none")
        dense = np.linspace(xs.min(), xs.max(), 200) if axis == "rate" else np.arange(xs.min(), xs.max() + 1)
        curve = [predicted(replace(mine[0][0], **{axis: x})) for x in dense.tolist()]
        axes.plot(dense, np.maximum(curve, floor / 10), color=colour, linewidth=1)
    axes.plot([], [], color="grey", linewidth=1, label="predicted")
    axes.plot([], [], "v", ms=4, color="grey", fillstyle="none", label="none seen: 95% upper limit")
    axes.set(yscale="log", ylim=(floor, 1.5), ylabel="share of words not restored")
    axes.set_xlabel("symbols damaged" if axis == "rate" else "errors in a word")
    if axis == "rate":
        axes.xaxis.set_major_formatter(PercentFormatter(1))
    else:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right", fontsize="small")
    picture = io.BytesIO()
    figure.savefig(picture, format=kind)
    return picture.getvalue()
