"""Curves that are too large to build."""

import pytest

import agc


def test_closed_forms_answer_for_a_code_too_large_to_build():
    code = agc.code("hermitian:q=256,k=15000000")
    assert (code.n, code.designed_distance) == (1 << 24, (1 << 24) - 15000000 - 32640 + 1)
    with pytest.raises(agc.AgcError, match="too large to build"):
        code.encoder()
