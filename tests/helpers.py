"""What several test files share."""

import json
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parent.parent


def vectors(name):
    return [json.loads(line) for line in (ROOT / "tests" / "vectors" / name).read_text().splitlines()]


def random_words(code, count, rng):
    return code.encode_plain(code.arithmetic.array(rng.integers(0, code.field_spec.order, (count, code.k))))


def damage(code, words, errors, erasures, rng):
    """Word i gets errors[i] errors and erasures[i] erasures with random contents. Returns words and mask."""
    field = code.arithmetic
    rank = rng.random(words.shape).argsort(axis=1)
    errors, erasures = (np.broadcast_to(counts, len(words))[:, None] for counts in (errors, erasures))
    erased = (rank >= errors) & (rank < errors + erasures)
    noise = np.where(erased, rng.integers(0, field.order, words.shape), rng.integers(1, field.order, words.shape))
    return field.add(words, noise * (rank < errors + erasures)), erased


def is_codeword(code, words):
    return (code.encode_plain(code.messages_of(words)) == words).all(axis=1)


def all_codewords(code):
    order = code.field_spec.order
    return code.encode_plain(
        code.arithmetic.array(np.arange(order**code.k)[:, None] // order ** np.arange(code.k) % order)
    )
