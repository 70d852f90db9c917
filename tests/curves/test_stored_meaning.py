"""Containers store code names, so the order of places and the bases of the encoders must never change.

The digests record what these names mean. A failure here says that stored data would be misread: mend the code, and
never the digest. That the codes are right is tested in test_general.py.
"""

import hashlib
import json

import pytest

import agc
from agc.codes import registry
from agc.codes.base import ENCODERS

NODE = "curve:field=7,f=y^2-x^3-x^2"
TRIPLE_POINT = "curve:field=7,f=y^3-x^3+x^5+xy^4"  # three rational branches at the origin
CUSPS = "curve:field=11,f=y^3-x^2(x-1)^2(x-2)"
FOUR_AT_INFINITY = "curve:field=4,f=(x^2+x)(y^2+y)+1"
SWAPPED = "curve:field=9,f=y^6+ay-x^2+1"  # its degree in x is the lower
INSEPARABLE = "curve:field=8,f=xy^4+x^5y^2+x^6+x+1"  # in y
NONE_AT_INFINITY = "curve:field=7,f=x^4+y^4-2"
SLOPES = "curve:field=5,f=x^4-y^4+xy+x+2"  # four places (1 : b : 0)

# The names and coordinates of the places of degree 1 and 2.
PLACES = {
    NODE: "03ce9b5ed00c",
    TRIPLE_POINT: "8b5c0990b8c6",
    CUSPS: "94a926226675",
    FOUR_AT_INFINITY: "38998bf6fcda",
    SWAPPED: "d1992fa71ad1",
    INSEPARABLE: "65fbb021f025",
    NONE_AT_INFINITY: "d22e7b276073",
    SLOPES: "b42b78be7239",
    "klein:field=4": "889be30615e0",
    "hermitian:q=2": "12adbcf90701",
}

# The base point, and the generator matrices of all encoders. Only these tell the branches of a point apart.
# The base point is, in turn: the heaviest place of G, the first of two such, Q1 for its lower pole order, Q1 or P0 for
# want of a rational place in G, and the one that base= names.
CODES = {
    f"{NODE},G=3P1": ("P1", "7e5e1a3c4369"),
    f"{TRIPLE_POINT},G=4P2+2P1-O,points=all": ("P2", "6a758f0e08a6"),
    f"{TRIPLE_POINT},G=5P1+D2P1,base=P2,dual=1": ("P2", "a3210ecf0074"),
    f"{CUSPS},m=6": ("Q1", "cb00d87cf959"),
    f"{CUSPS},G=2D2P5+3P4-P1,points=all": ("P4", "ab5fc0f01f23"),
    f"{FOUR_AT_INFINITY},G=Q2+2Q3,points=all": ("Q3", "69f70b3064a5"),
    f"{FOUR_AT_INFINITY},G=2D2P1,points=all,dual=1": ("Q1", "10bad514455b"),
    f"{SWAPPED},G=4Q2+D2P3,points=all": ("Q2", "4754e23938ab"),
    f"{INSEPARABLE},G=3P0+D3P2-Q1": ("Q1", "f3bcad65fb46"),
    f"{NONE_AT_INFINITY},G=3D2P0": ("P0", "481c15e74b21"),
    f"{SLOPES},G=3Q3+3Q2,points=all": ("Q2", "7ce6f3e91489"),
    "curve:field=13,f=y^2-x^3-4,G=5Q,base=P3,points=9+0..6,scale=1+2+3+4+5+6+7+8": ("P3", "9d2385d631a8"),
    "klein:field=4,G=2D2P1+Q2,points=all": ("Q2", "611bf34a3d88"),
    "klein:G=3D2P4-O,points=all": ("Q1", "290794615402"),
    "hermitian:q=2,G=5O,points=all": ("Q", "0a42ad709676"),
    "hermitian:q=2,G=2D3P7-P1,dual=1": ("Q", "00a78d9037e9"),
    # Improved codes.
    "hermitian:q=4,d=6": ("Q", "5d1e63e0b75f"),
    "suzuki:q=8,d=5": ("Q", "c3f2018481a6"),
    "hermitian:q=3,G=40Q-O,d=5,points=2..24": ("Q", "bb69b7f42d17"),
    "klein:d=4": ("Q1", "0eb4363f8937"),
    "klein:G=19Q2+O,d=4": ("Q2", "e0f1c5aecaaa"),
    f"{NONE_AT_INFINITY},d=2": ("P0", "c0b122e7c5dc"),
    f"{CUSPS},G=9P4,d=3": ("P4", "3dc2c673a0be"),
}


def digest(data):
    return hashlib.sha256(json.dumps(data).encode()).hexdigest()[:12]


def places_digest(name):
    curve = agc.curve(name)
    return digest([(place.name, place.coordinates) for degree in (1, 2) for place in curve.places(degree)])


def base_and_digest(name):
    code = registry.code(name)
    return code.curve.base, digest([code.matrix("generator", encoder).tolist() for encoder in sorted(ENCODERS)])


@pytest.mark.parametrize("name", PLACES)
def test_places_keep_their_order(name):
    assert places_digest(name) == PLACES[name]


@pytest.mark.parametrize("name", CODES)
def test_encoders_keep_their_bases(name):
    assert base_and_digest(name) == CODES[name]
