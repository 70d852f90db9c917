"""Every built-in curve, against its known number of points and genus."""

import numpy as np
import pytest
from helpers import random_words

import agc


@pytest.mark.parametrize(
    ("name", "points", "genus"),
    [
        *((f"hermitian:q={q}", q**3, q * (q - 1) // 2) for q in (2, 3, 4, 5, 7, 8, 9, 11, 13, 16)),
        *(("suzuki:q=8", 64, 14), ("suzuki:q=32", 1024, 124), ("klein:base=Q1", 22, 3)),
        *(("gs:q=2", 15, 5), ("gs:q=3", 77, 22), ("gs:q=4", 247, 57)),
        *(("normtrace:q=2,r=3", 32, 9), ("normtrace:q=3,r=3", 243, 48), ("line:field=9", 9, 0)),
    ],
)
def test_closed_forms_agree_with_the_tables(name, points, genus):
    code = agc.code(f"{name},k={points * 3 // 4}")
    assert (code.n, code.genus, len(code.reduction.points)) == (points, genus, points)
    assert code.reduction.eta_orders().tolist() == list(code.orders.vanishing.least)
    rng = np.random.default_rng(0)
    sent = random_words(code, 2, rng)
    words = sent.copy()
    words[:, : code.radius] = code.arithmetic.add(words[:, : code.radius], 1)
    assert code.correct(words).ok.all()
    assert (words == sent).all()
