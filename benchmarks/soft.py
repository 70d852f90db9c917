"""The words that soft decoders lose, their time on one thread, and how often they accept what is no codeword."""

import sys
import time
from pathlib import Path

import numpy as np
from measure import table

import agc
from agc.support import threads

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
from soft_channels import bpsk, sent_words, tones

CASES = [  # the code, its channel, the decibels, the words, those of them for kv, and the words of each kind of noise
    ("hermitian:q=4,k=39", bpsk, 5, 20_000, 1000, 1000),
    ("rs:n=255,k=239", bpsk, 6, 10_000, 200, 1000),
    ("rs:n=63,k=12,fcr=3", tones, 5.7, 1000, 1000, 150),
]


def _decode(code, channel, values, decoder="auto"):
    return code.decode_soft(**{"llr" if channel is bpsk else "probabilities": values}, decoder=decoder)


def run():
    threads.set_jobs(1)
    rng = np.random.default_rng(0)
    row = table("Code", "Decoder", "Words", "Lost", "Of those, wrong", "ms a word")
    for name, channel, decibels, count, for_kv, _ in CASES:
        code = agc.code(name)
        sent = sent_words(code, count, rng)
        values = channel(code, sent, decibels, rng)
        for decoder in ("hard", "gmd", "chase", "kv", "auto"):
            words = for_kv if decoder == "kv" else count
            _decode(code, channel, values[:50], decoder)
            start = time.process_time()
            result = _decode(code, channel, values[:words], decoder)
            seconds = time.process_time() - start
            is_right = (np.asarray(result.codeword) == sent[:words]).all(axis=1)
            lost, wrong = ~(result.ok & is_right), result.ok & ~is_right
            row(f"`{name}`", decoder, words, f"{lost.mean():.3%}", int(wrong.sum()), 1000 * seconds / words)

    row = table("Code", "Words of each kind", "Random symbols accepted", "Noise accepted", "ms a word")
    for name, channel, decibels, *_, count in CASES:
        code = agc.code(name)
        symbols = rng.integers(0, code.field.order, (count, code.n))
        start = time.process_time()
        accepted = [_decode(code, channel, channel(code, symbols, level, rng)).ok.sum() for level in (decibels, -99)]
        row(f"`{name}`", count, *map(int, accepted), 500 * (time.process_time() - start) / count)
    threads.set_jobs(None)
