"""The systematic encoder that follows the fibres."""

import numpy as np

import agc
from agc.encoders import evaluation


def test_forward_substitution_gives_the_same_words(monkeypatch):
    code = agc.code("normtrace:q=3,r=3,G=150Q-5O")
    monkeypatch.setattr(evaluation, "_ELIMINATION_BUDGET", 0)
    _, program = evaluation.systematic_program(code.module, code.orders.limit - code.module.floor)
    assert (program.rows(code.arithmetic, np.eye(code.k, dtype=np.uint16)) == code.systematic.parity_matrix).all()
