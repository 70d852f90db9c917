"""Random damage, and counting what the decoders make of it."""

from agc.simulation.trials import Counts, Experiment, interval, predicted, run

__all__ = ["Counts", "Experiment", "interval", "predicted", "run"]
