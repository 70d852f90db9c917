"""Decoders. Each folder has a `decoder.py` that describes one and loads no numerics, beside its algorithm."""
