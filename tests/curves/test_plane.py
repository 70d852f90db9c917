"""Curves given by an equation."""

import pytest

import agc


@pytest.mark.parametrize(
    ("equation", "reason"),
    [
        ("y^2-x^3", "singular"),
        ("y^2-x^3-x^2", "singular"),
        ("y^2-x(x^2+2)^2", "singular"),  # only over GF(169)
        ("y^2-x^4-1", "not a C_ab curve"),
        ("y^2+x^2y-x^3-1", "not a C_ab curve"),
        ("x^3-1", "both x and y"),
        ("y^2-x^3-z", "'z' is out of place"),
    ],
)
def test_unsupported_equation_is_refused_with_the_reason(equation, reason):
    with pytest.raises(agc.AgcError, match=reason):
        agc.code(f"curve:field=13,f={equation},m=3")
