"""Any bytes go into a container, with any code and encoder."""

import numpy as np
import pytest
from helpers import pack, random_bytes, unpack, with_byte_errors

import agc
from tests.formats.container.damage import overwritten


@pytest.mark.parametrize(
    "name",
    [
        *("rs:n=255,k=223", "rs:n=7,k=3", "ccsds:interleave=4", "kp4", "pdf417:n=60,k=40", "rs:n=200,k=150,field=257"),
        *(
            "rs:n=300,k=200,field=65536",
            "bch:n=63,k=36",
            "bch:n=26,t=3,field=3",
            "goppa:m=8,deg=10",
            "justesen:m=4,k=5",
        ),
        *(
            "hermitian:q=3,m=15",
            "hermitian:q=4,k=22/28/32",
            "suzuki:q=8,G=15O+24Q",
            "klein:G=10Q2-Q1,dual=1",
            "gs:q=4,k=123",
        ),
        "curve:field=13,f=y^2-x^3-4+0x^2+0*x^2*0+0*(x+1)*(x+2)*(x+3)*(x+4)*(x+5)*(x+6)*(x+7)*(x+8)*(x+9),m=8",
    ],
)
def test_any_code_carries_any_bytes(name):
    code, rng = agc.code(name), np.random.default_rng(0)
    for size in (0, 1, code.k - 1, code.k, code.k + 1, 100_000):
        data = b"\xff" * min(size, 9) + random_bytes(size)[9:]
        container = b"".join(pack(data, name))
        output, account = unpack(container)
        assert (output, account.ok, account.code) == (data, True, code.name)
    assert len(container) < 1.07 * size * code.n / code.k + 3000
    for damaged in (with_byte_errors(container, 0.0005, rng), overwritten(container, 999, bytes(1500))):
        output, account = unpack(damaged)
        assert account.ok and output == data


@pytest.mark.parametrize("encoder", ["evaluation", "fast"])
def test_other_encoders(encoder):
    data = random_bytes(5000)
    (container,) = pack(data, "hermitian:q=4,m=37", encoder=encoder)
    assert unpack(with_byte_errors(container, 0.01, np.random.default_rng(0)))[0] == data


def test_a_short_remainder_joins_the_last_frame(small_frames):
    data, frames = small_frames
    assert len(frames) == 5 and len(frames[-1]) >= len(frames[0])
    assert unpack(b"".join(frames))[0] == data
