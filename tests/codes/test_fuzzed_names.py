"""Seeded fuzzing of code names, which a container's header hands over unchecked."""

import random

import pytest

import agc
from agc.codes import registry
from agc.codes.names import LONGEST_NAME

NAMES = [
    *("rs:n=17,k=9,poly=0x11b,a=3,cyclic=1", "bch:n=21,t=2,poly=0x43,step=3", "bch:n=31,g=0x769"),
    *("qr:version=5,level=Q", "ccsds:n=232,k=200", "dvbs2:n=7200"),
    *("rs:n=15,k=11,field=16,poly=0x13,fcr=1,step=2", "bch:n=31,t=3,field=2,fcr=1", "goppa:m=4,n=16,deg=2,seed=1"),
    *(
        "goppa:m=3,g=z^2+az+1",
        "justesen:m=3,k=3",
        "hermitian:q=3,G=18Q-O+2P4,dual=1",
        "hermitian:q=2,m=3/4,interleave=2",
    ),
    *(
        "klein:G=9Q2-Q1,base=Q2",
        "curve:field=13,f=y^2-(x+1)^3-4,m=5",
        "aztec:field=16,n=9,k=5",
        "gs:q=2,k=5",
        "line:field=8,m=3",
    ),
]


@pytest.mark.filterwarnings("ignore::agc.support.errors.AgcWarning")
def test_fuzzed_name_is_a_code_or_one_line():
    rng, built = random.Random(0), 0
    pieces = [
        *"0123,:=-+/^()*xyzaQOP ",
        "",
        "",
        "99999999999999999999",
        "\0",
        "\n",
        "\udcff",
        "\u0663",
        "\u00b2",
        "0x",
        ",dual=1",
        ",k=2",
    ]
    for _ in range(2500):
        name = rng.choice(NAMES)
        for _ in range(rng.randint(1, 2)):
            at = rng.randrange(len(name) + 1)
            name = name[:at] + rng.choice(pieces) + name[at + rng.choice([0, 1, 1, 3]) :]
        try:
            code = agc.code(name)
        except agc.AgcError as error:
            assert "\n" not in str(error), name
        else:
            assert 0 < code.k <= code.n and agc.code(code.name).name == code.name, name
            built += 1
    assert built > 50


def near_the_longest(start, numbers, separator="+"):
    """A name that ends in as many of the numbers as nearly fill it."""
    name = start + separator.join(map(str, numbers))
    return name[: LONGEST_NAME + 1].rpartition(separator)[0]


def names_at_the_limits(rng):
    """Names that parse, and whose canonical spelling tends to be longer, or to have larger numbers or more lists."""
    yield near_the_longest("bch:n=255,t=", rng.choices([1, 2, 3], k=600), "/")
    yield near_the_longest("goppa:m=10,deg=4,support=", range(rng.randrange(100, 200), 1024, 2))
    derived = "rs:n=900,k=800,poly=2071,extend=1,shorten="  # the canonical name adds field=2048
    yield near_the_longest(derived, range(rng.randrange(100, 200), 900, 2))
    yield near_the_longest("rs:n=900,k=800,poly=2071,interleave=2,shorten=", range(100, 900, 2))
    # With Q1 in the divisor these points are all there are, but not with m=0.
    yield f"klein:m={rng.choice(['0/5', '6/0', '0/5/7'])},points=0..21+23,dual={rng.randrange(2)}"
    large = [rng.randrange(5 * 10**8, 10**9) for _ in range(2)]
    yield f"hermitian:q=2,G={large[0]}O+{large[1]}O-{large[0]}Q-{large[1] - rng.randint(1, 4)}Q"


def named_in_params(code):
    """The code, its rows, and the codes that these derive from."""
    yield code
    for part in [*getattr(code, "groups", ()), *filter(None, [getattr(code, "parent", None)])]:
        yield from named_in_params(part)


def test_every_printed_name_parses_to_the_same_code():
    rng = random.Random(0)
    for name in [name for _ in range(3) for name in names_at_the_limits(rng)]:
        for code in named_in_params(registry.code(name)):
            again = registry.stored_code.__wrapped__(code.name)
            assert (again.name, again.n, again.k) == (code.name, code.n, code.k), name
            message = code.arithmetic.array([rng.choices(range(code.field_spec.order), k=code.k)])
            assert (again.encode_plain(message) == code.encode_plain(message)).all(), name
