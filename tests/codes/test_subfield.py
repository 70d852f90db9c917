"""`subfield=`, and `support=` on Goppa codes."""

import numpy as np
import pytest
from helpers import all_codewords

from agc.codes import registry


def as_set(words):
    return set(map(tuple, np.asarray(words).tolist()))


@pytest.mark.parametrize(
    ("subcode", "bch"), [("n=15,k=9,subfield=2", "n=15,t=3"), ("n=63,k=57,subfield=4", "n=63,t=3,field=4")]
)
def test_the_subfield_subcode_of_reed_solomon_is_bch(subcode, bch):
    assert np.array_equal(
        registry.code(f"rs:{subcode}").matrix("generator"), registry.code(f"bch:{bch}").matrix("generator")
    )


def test_on_a_curve_it_is_the_words_that_lie_in_the_subfield():
    words = all_codewords(registry.code("hermitian:q=2,m=6"))
    assert as_set(all_codewords(registry.code("hermitian:q=2,m=6,subfield=2"))) == as_set(words[words.max(axis=1) < 2])


def test_a_goppa_code_on_a_chosen_support_meets_its_definition():
    field, support = registry.code("rs:n=15,k=9").arithmetic, np.array([15, 3, 4, 5, 6, 7, 8, 9, 10, 0, 1])
    code = registry.code("goppa:m=4,g=z^2+z+0x8,support=15+3..10+0+1")
    # Modulo g = z^2 + z + 8, the inverse of z - x is (z + x + 1) / g(x).
    of_z = field.inverse(field.mul(support, support) ^ support ^ 8)
    for coefficients in (of_z, field.mul(of_z, support ^ 1)):
        assert not np.bitwise_xor.reduce(code.matrix("generator") * coefficients, axis=1).any()
    assert code.k >= 11 - 8 and registry.code(code.name).name == code.name
    assert registry.code("goppa:m=3,g=z^2+z+1,support=0..7").name == "goppa:m=3,n=8,g=z^2+z+1"


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("rs:n=15,k=9,subfield=8", "use 2 or 4 or 16"),
        ("rs:n=15,k=1,fcr=0,subfield=2", "only the zero word"),
        ("ccsds:subfield=2", "ccsds-conventional"),
        ("goppa:m=4,g=z^2+z,support=0..9", "0 in support= is a root of g"),
        ("goppa:m=4,n=9,deg=2,support=0..9", "10 elements for a length of 9"),
        ("goppa:m=4,deg=2,support=0..16", "use 0 to 15"),
    ],
)
def test_refusals(cli, name, words):
    assert cli(f"params {name}").refused(words)
