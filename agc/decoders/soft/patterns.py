"""These decoders alter the hard decisions in many ways, and give each result to the code's own decoder.

A test pattern erases some positions, and takes the second choice at others. `gmd` follows Forney, "Generalized Minimum
Distance Decoding", and `chase` is Algorithm 2 of Chase, "A Class of Algorithms for Decoding Block Codes with Channel
Measurement Information". `at_random` draws its erasures as in Franke and Taylor, "Open Source Soft-Decision Decoder for
the JT65 (63,12) Reed-Solomon Code", and its second choices in the same way.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from agc.decoders.batch import Batch, Steps
from agc.decoders.soft.contest import SURE_CHANCE, Contest
from agc.support.arrays import Integers, Mask, Reals

# From the words that are open, and the numbers of some trials, to the positions with the second choice and those that
# are erased. Each is [word, trial, position], or None if there are none.
Patterns: TypeAlias = "Callable[[Integers, range], tuple[Mask | None, Mask | None]]"

_FIRST_ROUND = 16  # trials; each further round is twice as long, so that an early success spares the rest
_SYMBOLS_AT_A_TIME = 1 << 19
_MOST_TRIALS_SHOWN = 64  # in a trace; later ones are shown if they find a cheaper codeword
_LEVELS = 256  # of a random byte

# These were tuned on BPSK and on 64 tones, at rates from 0.2 to 0.94. Soft bits of an unknown scale are taken to have
# so many errors for each one of the radius. A position is erased somewhat more often than both its choices are wrong.
_ERRORS_AT_RATE_0 = 1.4
_LEAST_ERRORS = 0.8
_BOLDNESS = 1.6
_MOST_ERASED = 0.97


def gmd(contest: Contest) -> None:
    """Erase the least reliable positions, two more each time, up to one less than the distance."""
    ranks = _ranks(contest.costs.second[1])
    counts = np.arange(1 + contest.code.distance_bound % 2, contest.code.distance_bound, 2)

    def patterns(which: Integers, trials: range) -> tuple[None, Mask]:
        return None, ranks[which, None] < counts[trials, None]

    _run(contest, patterns, len(counts), contest.is_optimal)


def chase(contest: Contest, positions: int) -> None:
    """Take the second choice at each subset of so many least reliable positions, other than erased ones."""
    positions = min(positions, contest.code.n)
    ranks = np.minimum(_ranks(np.where(contest.erased, np.inf, contest.costs.second[1])), positions)

    def patterns(which: Integers, trials: range) -> tuple[Mask, None]:
        subsets = (np.array(trials)[:, None] + 1 >> np.arange(positions + 1) & 1).astype(bool)
        return subsets[:, ranks[which]].swapaxes(0, 1), None

    _run(contest, patterns, (1 << positions) - 1, contest.is_optimal)


def _ranks(reliabilities: Reals) -> Integers:
    return reliabilities.argsort(axis=1, kind="stable").argsort(axis=1)


def at_random(contest: Contest, trials: int) -> None:
    """Draw each change with a chance that follows from the probabilities, and stop at a codeword that is sure."""
    code, costs = contest.code, contest.costs
    errors = code.radius * max(_ERRORS_AT_RATE_0 - code.k / code.n, _LEAST_ERRORS) + 1
    sharpness = costs.sharpness_for(errors)
    right = np.exp(-costs.log_totals(sharpness))
    odds = np.exp(-sharpness[:, None] * costs.second[1])  # of the second choice against the first
    erase = np.minimum(_BOLDNESS * np.maximum(1 - right * (1 + odds), 0), _MOST_ERASED)
    change = erase + (1 - erase) * odds / (1 + odds)
    erases_below, changes_below = (np.round(_LEVELS * chance).astype(np.uint8) for chance in (erase, change))

    def patterns(which: Integers, numbers: range) -> tuple[Mask, Mask]:
        # The draws depend on the numbers of the trials alone, so a word fares the same in any batch.
        draws = np.random.default_rng(numbers.start).bytes(len(numbers) * code.n)
        lots = np.frombuffer(draws, np.uint8).reshape(len(numbers), code.n)
        return lots < changes_below[which, None], lots < erases_below[which, None]

    def is_settled(which: Integers) -> Mask:
        return (contest.log_chance[which] <= math.log(SURE_CHANCE)) | contest.is_optimal(which)

    _run(contest, patterns, trials, is_settled)


def _run(contest: Contest, patterns: Patterns, trials: int, is_settled: Callable[[Integers], Mask]) -> None:
    """Decode the hard decisions, and then so many test patterns of each word until it is settled."""
    n = contest.code.n
    steps = _trial_steps(contest)
    words = np.arange(len(contest.best))
    _try(contest, words, range(-1, 0), None, None, steps)
    decoded = np.flatnonzero(np.isfinite(contest.best_cost))
    contest.note_hard(decoded, contest.best[decoded])
    done = 0
    while done < trials and len(words := words[~is_settled(words)]):
        size = min(max(done, _FIRST_ROUND), max(_SYMBOLS_AT_A_TIME // n, 1), trials - done)
        numbers = range(done, done + size)
        at_a_time = max(_SYMBOLS_AT_A_TIME // (size * n), 1)
        for start in range(0, len(words), at_a_time):
            which = words[start : start + at_a_time]
            _try(contest, which, numbers, *patterns(which, numbers), steps)
        done += size
    if steps and done < trials:
        steps.text += " The other trials are left out, since the cheapest codeword so far is sure."
    contest.decide()


def _try(
    contest: Contest, which: Integers, numbers: range, seconds: Mask | None, erasures: Mask | None, steps: Steps | None
) -> None:
    code, costs = contest.code, contest.costs
    hard = costs.hard[which, None]
    words = (
        hard.repeat(len(numbers), axis=1) if seconds is None else hard ^ seconds * (hard ^ costs.second[0][which, None])
    )
    erased = contest.erased[which, None] | (np.zeros(words.shape, bool) if erasures is None else erasures)
    trial = Batch(np.ascontiguousarray(words.reshape(-1, code.n)), erased.reshape(-1, code.n))
    # With more erasures, a decoder could only solve a linear system, and that is slow.
    is_worth_it = trial.erasure_counts() < code.distance_bound
    trial.hand_over(code.decoder().corrector, is_worth_it | (numbers.start < 0))
    decoded = np.flatnonzero(trial.ok)
    cheapest = contest.best_cost[0]
    found = np.full(len(trial.ok), np.inf)
    found[decoded] = contest.offer(which[decoded // len(numbers)], trial.words[decoded])
    for row, number in enumerate(numbers if steps else ()):
        if steps and (number + 1 < _MOST_TRIALS_SHOWN or found[row] < cheapest):
            changed = () if seconds is None else seconds[0, row] & ~erased[0, row]
            listed = (" ".join(map(str, np.flatnonzero(marks))) or "-" for marks in (changed, erased[0, row]))
            steps.rows.append([number + 1, *listed, f"{found[row]:.3g}" if trial.ok[row] else "no codeword"])
        cheapest = min(cheapest, found[row])


def _trial_steps(contest: Contest) -> Steps | None:
    if contest.batch.trace is None:
        return None
    text = (
        "Each trial alters the hard decisions at these positions, and gives them to the hard decoder. After the first "
        f"{_MOST_TRIALS_SHOWN}, only those are shown that find a cheaper codeword."
    )
    steps = Steps("Trials", ["trial", "second choice at", "erased", "cost"], text=text, has_elements=False)
    contest.batch.trace.append(steps)
    return steps
