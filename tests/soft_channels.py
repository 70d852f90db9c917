"""Channels that give soft decisions, for the tests and the benchmark."""

import numpy as np


def bits_of(symbols, field_size):
    width = (field_size - 1).bit_length()
    return np.asarray(symbols).view(np.ndarray).astype(np.int64)[..., None] >> np.arange(width)[::-1] & 1


def sent_words(code, count, rng):
    return np.asarray(code.encode(rng.integers(0, code.field.order, (count, code.k)))).view(np.ndarray)


def bpsk(code, symbols, ebn0, rng):
    """The true log P(0)/P(1) of each bit, after Gaussian noise at this Eb/N0 in dB."""
    bits = bits_of(symbols, code.field.order)
    variance = 1 / (2 * code.k / code.n * 10 ** (ebn0 / 10))
    return 2 * (1 - 2 * bits + variance**0.5 * rng.standard_normal(bits.shape)) / variance


def tones(code, symbols, esn0, rng):
    """The likelihood of each symbol, sent as one of orthogonal tones and received without its phase."""
    amplitude = 10 ** (esn0 / 20)
    shape = (*symbols.shape, code.field.order)
    noise = (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / 2**0.5
    return np.i0(2 * amplitude * abs(noise + amplitude * (np.arange(code.field.order) == symbols[..., None])))
