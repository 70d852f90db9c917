"""What a simulation should count, by the decoder's own claims, and how sure its counts are."""

from __future__ import annotations

import math

from agc.codes import registry
from agc.simulation.trials import Experiment

_NORMAL_QUANTILE = 1.959964  # 95% of a normal distribution lies within so many standard deviations


def failure_chance(experiment: Experiment) -> float | None:
    """The share of words that are not restored, or None where no sound estimate exists."""
    decoder = registry.stored_code(experiment.code).decoder(experiment.decoder, experiment.radius)
    if experiment.rate is None:
        return decoder.failure_chance(experiment.errors or 0, experiment.erasures)
    return decoder.failure_chance_at_rate(experiment.rate, experiment.erasures)


def predicted(experiment: Experiment) -> float:
    """`failure_chance` as a number to print or plot: NaN where it is not known."""
    chance = failure_chance(experiment)
    return math.nan if chance is None else chance


def interval(events: int, trials: int) -> tuple[float, float]:
    """Wilson's 95% interval for a rate."""
    z = _NORMAL_QUANTILE
    centre = events + z * z / 2
    spread = z * math.sqrt(events * (trials - events) / trials + z * z / 4)
    low = (centre - spread) / (trials + z * z) if events else 0.0
    high = (centre + spread) / (trials + z * z) if events < trials else 1.0
    return low, high
