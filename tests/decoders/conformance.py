"""Holds any decoder to what it says of itself. Nothing here knows one decoder from another."""

import math

import numpy as np
import pytest
from helpers import is_codeword, random_words

from agc.decoders.base import NOTHING


def damage_columns(code, sent, errors, erasures, rng, in_runs=False):
    """Word i gets errors[i] bad columns and erasures[i] erased ones, which hold anything. Returns words and mask.

    `in_runs` makes the errors neighbours of one value, which on a curve fills whole fibres.
    """
    field, columns = code.arithmetic, code.n // code.height
    shape = (len(sent), columns, code.height)
    errors, erasures = (np.broadcast_to(counts, len(sent))[:, None] for counts in (errors, erasures))
    if in_runs:
        rank, noise = (np.arange(columns) - rng.integers(0, 3, (len(sent), 1))) % columns, np.ones(shape, int)
    else:
        rank, noise = rng.random(shape[:2]).argsort(axis=1), rng.integers(0, field.order, shape)
        while (is_zero := ~noise.any(axis=2)).any():
            noise[is_zero] = rng.integers(0, field.order, (is_zero.sum(), code.height))
    erased = ((rank >= errors) & (rank < errors + erasures)).repeat(code.height, axis=1)
    noise = (noise * (rank < errors)[:, :, None]).reshape(sent.shape)
    return field.add(sent, np.where(erased, rng.integers(0, field.order, sent.shape), noise)), erased


def erasure_counts(code, most):
    """From none to one more than any decoder can take; all of them, or `most` with both ends and d - 1."""
    limit = min((code.n - code.k) // code.height + 1, code.n // code.height)
    spread = np.linspace(0, limit, min(most, limit + 1)).round().astype(int)
    return np.union1d(spread, [1, code.distance_bound - 1])


def words_to_try(decoder):
    return 6 if decoder.gives_list else 48


def check_guarantee(code, name, rng):
    """Every word at the guarantee is restored, for each number of erasures that has one."""
    decoder = code.decoder(name)
    counts = filter(decoder.accepts, erasure_counts(code, words_to_try(decoder)))
    counts = [count for count in counts if decoder.guarantee_with(count) >= 0]
    for erasures in (np.resize(counts, max(len(counts), words_to_try(decoder))), [0] * 6) if counts else ():
        errors = np.array([decoder.guarantee_with(int(count)) for count in erasures])
        for in_runs in (False, True):
            sent = random_words(code, len(errors), rng)
            words, erased = damage_columns(code, sent, errors, erasures, rng, in_runs)
            batch = code.correct(words, erased, name)
            for word in np.flatnonzero(~batch.ok | (words != sent).any(axis=1)):
                outcome = "is wrong" if batch.ok[word] else "fails"
                pytest.fail(f"{name} {outcome} within its guarantee: {errors[word]} errors, {erasures[word]} erasures")


def check_erasures(code, name, rng):
    """One that says it takes erasures can fill in a single one; one that says not fails on it."""
    decoder = code.decoder(name)
    if (code.distance_bound > 1 and decoder.radius_with(1) != NOTHING) or not decoder.takes_erasures:
        words, erased = damage_columns(code, random_words(code, 3, rng), 0, 1, rng)
        assert code.correct(words, erased, name).ok.any() == decoder.takes_erasures, f"{name} and erasures"


def check_results(code, name, received, erased, words, batch):
    """Whatever was sent: each result is a codeword within the radius, or a failure that leaves the word alone."""
    decoder = code.decoder(name)
    changed = (words != received) & ~erased
    assert (batch.errors == changed.sum(axis=1)).all(), f"{name} miscounts"
    assert is_codeword(code, words)[batch.ok].all(), f"{name} returns no codeword"
    assert (words == received)[~batch.ok].all(), f"{name} changes a word that fails"
    for word in np.flatnonzero(batch.ok):
        assert decoder.is_within_radius(changed[word], erased[word]), f"{name} goes past its radius"


def check_radius(code, name, rng):
    """Just past the radius, with and without erasures."""
    decoder = code.decoder(name)
    count = words_to_try(decoder)
    erasures = rng.choice(erasure_counts(code, count), count) * (np.arange(count) % 2)
    errors = np.array([decoder.radius_with(int(erased)) for erased in erasures]) + 1 + np.arange(count) % 3
    errors = np.minimum(errors, code.n // code.height - erasures)
    received, erased = damage_columns(code, random_words(code, count, rng), errors, erasures, rng)
    words = received.copy()
    check_results(code, name, received, erased, words, code.correct(words, erased, name))


def check_trace(code, name, rng):
    decoder = code.decoder(name)
    words, _ = damage_columns(code, random_words(code, 1, rng), min(decoder.radius, 1), 0, rng)
    trace = []
    code.correct(words, None, name, trace=trace)
    assert trace or not decoder.can_trace or decoder.radius == 0, f"{name} shows no steps"


def check_list(code, name, rng):
    """Every word has its own list, also beside words that never reach the decoder, and the result leads it."""
    if code.decoder(name).gives_list:
        words, erased = damage_columns(code, random_words(code, 4, rng), 0, np.arange(4) % 2, rng)
        batch = code.correct(words, erased, name)
        for word in np.flatnonzero(batch.ok):
            assert batch.candidates[word][:1].tolist() == [words[word].tolist()], f"{name} gives no list"


CHECKS = (check_guarantee, check_erasures, check_radius, check_trace, check_list)


def agrees(predicted, lost, trials):
    """Whether a count fits a prediction. 0 and 1 are exact; others may overstate by a factor, as bounds do."""
    if predicted in (0, 1):
        return lost == predicted * trials
    expected = predicted * trials
    noise = 4 * math.sqrt(expected) + 3
    return expected / 4 - noise <= lost <= expected + noise
