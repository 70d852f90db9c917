"""This package damages words at random, and counts what the decoders make of them."""

from agc.simulation.trials import Counts, Experiment, interval, predicted, run

__all__ = ["Counts", "Experiment", "interval", "predicted", "run"]
