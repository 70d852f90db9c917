"""A soft decoder offers codewords, and the cheapest wins. It can always find one, so a rule must say no.

If a word holds no codeword, its hard decisions are random. Then some codeword costs at most c with a chance of at most
N(c) / q^(n - k), where N(c) counts all the words of at most that cost. By Chernoff's bound, for any sharpness s,

    log N(c) <= s c + the sum over the positions of log sum_x exp(-s cost(x)).

That chance needs no model of the channel, and does not depend on the scale of the costs.
"""

from __future__ import annotations

import math

import numpy as np

from agc.decoders.base import Decodable
from agc.decoders.batch import Batch, Steps, count_marks
from agc.decoders.chances import log10_miscorrection
from agc.decoders.soft.costs import costs_of
from agc.support.arrays import Integers, Mask, Reals, Words
from agc.support.lazy import lazy

ACCEPTED_CHANCE = 1e-3
SURE_CHANCE = 1e-6  # at which `auto` looks no further
_SLACK = 20  # about how many times Chernoff's bound exceeds the true chance


class Contest:
    """This keeps the cheapest codeword that has been offered for each word of a batch."""

    def __init__(self, code: Decodable, batch: Batch) -> None:
        self.code = code
        self.batch = batch
        self.costs = costs_of(batch, code.field_spec)
        self.erased = np.zeros(batch.words.shape, bool) if batch.erased is None else batch.erased
        self.best = batch.words.copy()
        self.best_cost = np.full(len(batch.words), np.inf)
        self.is_hard = np.zeros(len(batch.words), bool)  # whether the hard decisions alone give some codeword
        self._of_hard = batch.words.copy()  # that codeword
        if batch.trace is not None:
            batch.trace.append(self._reliability_steps())

    def offer(self, which: Integers, codewords: Words) -> Reals:
        """Enter codewords[i] for the word which[i], and return their costs. Of equally cheap ones, the first stays."""
        costs = self.costs.of(which, codewords)
        order = np.lexsort((costs, which))
        cheapest = order[np.diff(which[order], prepend=-1) != 0]
        better = cheapest[costs[cheapest] < self.best_cost[which[cheapest]]]
        self.best[which[better]] = codewords[better]
        self.best_cost[which[better]] = costs[better]
        return costs

    def note_hard(self, which: Integers, codewords: Words) -> None:
        """Note that the hard decisions alone give these codewords, which have been offered."""
        self.is_hard[which] = True
        self._of_hard[which] = codewords

    def is_optimal(self, which: Integers) -> Mask:
        """Return whether no codeword can be cheaper than the best, by the test of Taipale and Pursley.

        Any other differs from it in d positions, and so from the hard decisions in that many less those it has changed.
        """
        is_changed = self.best[which] != self.costs.hard[which]
        least = np.sort(np.where(is_changed, np.inf, self.costs.second[1][which]))
        others = self.code.distance_bound - count_marks(is_changed)
        bound = least.sum(axis=1, where=np.arange(self.code.n) < others[:, None])
        return np.asarray(self.best_cost[which] <= bound) & np.isfinite(self.best_cost[which])

    @lazy
    def _bound(self) -> tuple[Reals, Reals]:
        """Return s and the constant term, in the logarithm of the bound on the chance."""
        costs = self.costs
        checks = (self.code.n - self.code.k) * math.log(self.code.field_spec.order)

        def entropy(sharpness: Reals) -> Reals:
            return costs.log_totals(sharpness).sum(axis=1) + sharpness * costs.mean_cost(sharpness)

        # This s makes the bound tightest where it decides.
        sharpness = costs.solve(entropy, checks + math.log(self._accepted_chance))
        return sharpness, costs.log_totals(sharpness).sum(axis=1) - checks

    @property
    def log_chance(self) -> Reals:
        """Return the logarithm of a bound on the chance that noise has a codeword as cheap as the best."""
        sharpness, constant = self._bound
        return np.minimum(sharpness * self.best_cost + constant, 0)

    @property
    def _accepted_chance(self) -> float:
        """A short code accepts noise more often than ACCEPTED_CHANCE even with hard decisions, and may do so again."""
        code = self.code
        return max(ACCEPTED_CHANCE, 10 ** log10_miscorrection(code.field_spec.order, code.n, code.k, code.radius))

    def decide(self) -> None:
        """Give the batch each best codeword that the rule accepts."""
        is_accepted = self.is_hard & (self.best == self._of_hard).all(axis=1)
        is_doubtful = np.isfinite(self.best_cost) & ~is_accepted
        limits = np.zeros(len(self.best))
        if is_doubtful.any():
            limits[is_doubtful] = [self._limit(word) for word in np.flatnonzero(is_doubtful).tolist()]
            is_accepted |= is_doubtful & (np.exp(self.log_chance) <= limits)
        self.batch.accept_each(np.where(is_accepted[:, None], self.best, self._of_hard), is_accepted | self.is_hard)
        if self.batch.trace is not None:
            self._explain(self.batch.trace, limits[0] if is_doubtful[0] else None, is_accepted[0])

    def _limit(self, word: int) -> float:
        """Return the greatest chance at which the best codeword is taken."""
        code = self.code
        erasures = int(self.erased[word].sum())
        if self.is_hard[word]:
            # Loud interference makes the right codeword dear. So a cheaper one must also be less likely by chance.
            errors = int(self.batch.changed(np.array([word]), self._of_hard[word, None]).sum())
            return _SLACK * 10 ** log10_miscorrection(code.field_spec.order, code.n - erasures, code.k, errors)
        # So many erasures may leave several codewords that are equally cheap.
        return self._accepted_chance if erasures < code.distance_bound else ACCEPTED_CHANCE

    def _reliability_steps(self) -> Steps:
        text = (
            "A symbol's cost says how much less likely it is than the hard decision, on a logarithmic scale, and a "
            "word costs the sum. The cost of the second choice is the reliability of its position. Symbols are decimal."
        )
        symbols, costs = self.costs.second
        rows = zip(range(self.code.n), self.costs.hard[0], symbols[0], (f"{cost:.3g}" for cost in costs[0]))
        columns = ["position", "hard", "second", "reliability"]
        return Steps("Reliabilities", columns, list(rows), text, is_across=True, has_elements=False)

    def _explain(self, trace: list[Steps], limit: float | None, is_accepted: bool) -> None:
        if np.isinf(self.best_cost[0]):
            self.batch.explain_failure("it found no codeword")
            return
        text = f"The cheapest codeword costs {self.best_cost[0]:.3g}. "
        if limit is None:
            text += "The hard decisions alone give it too, so it is accepted."
        else:
            text += (
                f"Noise would have one as cheap with a chance of at most {math.exp(self.log_chance[0]):.2g}, "
                f"and up to {min(limit, 1):.2g} is accepted."
            )
        if self.is_hard[0] and not is_accepted:
            text += " So the codeword that the hard decisions give is kept."
        trace.append(Steps("Decision", text=text, has_elements=False))
        self.batch.explain_failure("noise could well have a codeword as cheap as the one that it found")
