"""Generalised minimum distance decoding, on the errors that mislead its inner decoder most."""

import numpy as np
from helpers import random_words

import agc


def test_gmd_when_errors_turn_blocks_into_other_inner_words():
    code, rng = agc.code("justesen:m=6,k=31"), np.random.default_rng(0)
    lightest = code.inner_words[np.arange(63), 1 + np.bitwise_count(code.inner_words[:, 1:]).argmin(axis=1)]
    bits = lightest[:, None] >> np.arange(12)[::-1] & 1
    sent = random_words(code, 60, rng)
    words = sent.copy()
    for trial, word in enumerate(words):
        blocks = np.argsort(code.inner_distances + rng.random(63) * (trial % 3))
        flips = [
            12 * block + np.flatnonzero(bits[block])[: code.inner_distances[block] // 2 + trial % 4] for block in blocks
        ]
        word[np.concatenate(flips)[: code.radius]] ^= 1
    assert code.correct(words).ok.all()
    assert (words == sent).all()
