"""Duursma's Proposition 5 with Lemma 8: the message by way of all n syndromes.

It finds the same message as Theorem 10 in peeling.py, but needs square matrices, so no decoder is built on it.
"""

from __future__ import annotations

from agc.algebra.field_arithmetic import Field
from agc.algebra.matrices import invert, multiply
from agc.support.arrays import Symbols, Words


def by_syndromes(
    field: Field, g_bar: Words, h_bar: Words, u: Symbols, v: Words, received: Symbols
) -> tuple[Symbols, Symbols]:
    """One word's message, and the n syndromes of its error.

    `g_bar` and `h_bar` are the n x n matrices of Definition 4, which start with the generator matrix and the check
    matrix. u is the error-locating vector, and the k rows of `v` are the v_i.
    """
    n = len(h_bar)
    k = len(v)
    word_syndromes = multiply(field, received[None], h_bar.T)[0]

    # Definition 7: row i holds the lambda_(i,j), which write v_i * u in terms of the rows of H-bar.
    lambdas = multiply(field, field.mul(v, u), invert(field, h_bar))

    # The error shares its first n - k syndromes with the word. Lemma 8 gives each of the others from those before
    # it, since sum_j lambda_(i,j) s_j = (v_i * u) . e = 0.
    error_syndromes = word_syndromes.copy()
    for i in reversed(range(k)):
        unknown = n - 1 - i
        known_sum = multiply(field, lambdas[i : i + 1, :unknown], error_syndromes[:unknown, None])[0, 0]
        error_syndromes[unknown] = field.negate(field.divide(known_sum, lambdas[i, unknown]))

    # Proposition 5: m = (y H-bar^T - s) (G-bar H-bar^T)^-1, of which all but the first k symbols are 0.
    codeword_syndromes = field.subtract(word_syndromes, error_syndromes)
    pairings = multiply(field, g_bar, h_bar.T)
    message = multiply(field, codeword_syndromes[None], invert(field, pairings))[0, :k]
    return message, error_syndromes
