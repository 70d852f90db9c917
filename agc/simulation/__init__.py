"""Random damage, and counting what the decoders make of it."""

from agc.simulation.prediction import interval, predicted
from agc.simulation.trials import Counts, Experiment, run

__all__ = ["Counts", "Experiment", "interval", "predicted", "run"]
