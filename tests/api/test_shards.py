"""`agc.shards`, against the definition of the code in galois."""

import pickle
import sys
from functools import cache

import galois
import numpy as np
import pytest
from helpers import run_program

import agc
from agc.algebra.cauchy import CauchyProduct
from agc.algebra.field_arithmetic import field_of
from agc.algebra.fields import field_spec
from agc.codes.shards import rows_of
from agc.support import threads

POLYNOMIALS = {256: 0x11D, 65536: 0x1002D}


@cache
def points_of(order):
    field = galois.GF(order, irreducible_poly=POLYNOMIALS[order], compile="python-calculate")
    squares = np.zeros(order, int)  # z^2 + z is linear, so its values follow from those on the bits
    for bit in range(order.bit_length() - 1):
        squares[1 << bit : 2 << bit] = squares[: 1 << bit] ^ int(field(1 << bit) ** 2 + field(1 << bit))
    points, element = np.zeros(1, int), 1
    while len(points) < order:
        points = np.r_[points, points ^ element]
        element = int(np.argmax(squares == element))
    return field, points


def random_pieces(count, size, seed=0):
    return np.random.default_rng(seed).integers(0, 256, (count, size), np.uint8)


@pytest.mark.parametrize(("data", "parity"), [(1, 1), (10, 4), (200, 56), (3, 250), (200, 57), (600, 300)])
def test_parity_is_as_the_format_defines_it(data, parity):
    order = 256 if data + parity <= 256 else 65536
    field, points = points_of(order)
    pieces = random_pieces(data, 514)
    symbols = np.dtype("u1" if order == 256 else "<u2")
    found = agc.shards(data, parity).encode(pieces)
    for number, column in ((0, -1), (parity - 1, 0)):
        terms = field(pieces.view(symbols)[:, column]) / field(points[:data] ^ points[order - 1 - number])
        assert np.frombuffer(found[number], symbols)[column] == np.bitwise_xor.reduce(np.asarray(terms))


@pytest.mark.parametrize("order", POLYNOMIALS)
def test_every_block_size_gives_what_the_matrix_does(order):
    field, rng = field_of(field_spec(order, POLYNOMIALS[order])), np.random.default_rng(0)
    for block in 2 ** np.arange(1, 9 if order == 256 else 11):
        sources, targets = np.split(rng.choice(min(order, 700), 100, replace=False), [70])
        weights, factors = field.array(rng.integers(0, order, 70)), field.array(rng.integers(0, order, 30))
        rows, results = random_pieces(70, 2300), np.zeros((2, 30, 2300), np.uint8)
        for size, out in zip((1, int(block)), results):
            product = CauchyProduct(field, sources, weights, targets, factors, size)
            product.apply(rows_of(rows).in_field(field), rows_of(out).in_field(field), 0, 2300 // field.dtype.itemsize)
        assert results.any() and np.array_equal(*results)


@pytest.mark.parametrize("size", [0, 2, 66, 130, 1000])
@pytest.mark.parametrize(("data", "parity"), [(1, 3), (10, 4), (200, 50), (128, 128), (255, 2), (1000, 200), (5, 400)])
def test_any_k_pieces_restore_the_data(data, parity, size):
    shards, rng = agc.shards(data=data, parity=parity), np.random.default_rng(size)
    pieces = list(map(bytes, random_pieces(data, size)))
    every = pieces + shards.encode(pieces)
    for lost in (rng.choice(data + parity, parity, replace=False), range(parity), [0], []):
        left = [None if number in lost else piece for number, piece in enumerate(every)]
        assert shards.recover(left) == pieces


@pytest.mark.parametrize(("data", "parity"), [(32768, 32767), (65534, 1), (1, 65534), (40000, 25535)])
def test_the_most_shards(data, parity):
    shards, pieces = agc.shards(data, parity), random_pieces(data, 2)
    every = [*map(bytes, pieces), *shards.encode(pieces)]
    for number in np.random.default_rng(0).choice(65535, parity, replace=False).tolist():
        every[number] = None
    assert b"".join(shards.recover(every)) == pieces.tobytes()


@pytest.mark.parametrize("count", [6, 260])
def test_pieces_may_be_any_buffers_and_lie_anywhere(count):
    shards, pieces = agc.shards(count, 3), random_pieces(count, 5000)
    expected = list(map(bytes, shards.encode(pieces)))
    odd = np.zeros((count, 5003), np.uint8)[:, 1:5001]
    odd[:] = pieces
    backwards = pieces[::-1].copy()[::-1]
    forms = [odd, list(odd), np.asfortranarray(pieces), backwards, pieces.view("<u4"), list(map(bytearray, pieces))]
    for form in forms:
        assert shards.encode(form) == expected
    whole = np.zeros((count + 3, 5000), np.uint8)
    whole[:count] = pieces
    assert shards.encode(whole[:count], out=whole[count:]) == expected == list(map(bytes, whole[count:]))
    out = np.zeros((2, 6000), np.uint8)
    found = shards.recover([None, whole[1], None, *whole[3:]], out=out[:, :5000])
    assert bytes(found[2]) == out[1, :5000].tobytes() == pieces[2].tobytes() and not out[:, 5000:].any()


def test_threads_share_long_pieces():
    shards, pieces = agc.shards(5, 3), random_pieces(5, 1_000_001)
    try:
        threads.set_jobs(1)
        alone = shards.encode(pieces)
        threads.set_jobs(3)
        assert list(map(bytes, pickle.loads(pickle.dumps(shards)).encode(pieces))) == list(map(bytes, alone))
    finally:
        threads.set_jobs(None)


PIECES = np.zeros((4, 8), np.uint8)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: agc.shards(0, 1), "at least 1 of each"),
        (lambda: agc.shards(65535, 1), "65535 in all"),
        (lambda: agc.shards("2", 1), "data"),
        (lambda: agc.shards(2, 2).encode([b"a"]), "which are 2, but it got 1"),
        (lambda: agc.shards(2, 2).encode(b"ab"), "but it got bytes"),
        (lambda: agc.shards(2, 2).encode([b"a", b"bc"]), "from 1 to 2 bytes"),
        (lambda: agc.shards(2, 2).encode(["a", "b"]), "must be bytes"),
        (lambda: agc.shards(300, 2).encode([b"abc"] * 300), "even size"),
        (lambda: agc.shards(2, 2).recover([b"a", None, None, None]), "find 1 more"),
        (lambda: agc.shards(2, 2).encode(PIECES[:2], out=PIECES[1:3]), "overlaps"),
        (lambda: agc.shards(2, 2).encode(list(PIECES[:2]), out=PIECES[1:3]), "overlaps"),
        (lambda: agc.shards(2, 2).encode(PIECES[:2, ::2], out=PIECES[1:3, :4]), "overlaps"),
        (lambda: agc.shards(2, 2).recover([None, PIECES[1].data, *PIECES[2:]], out=PIECES[1:2]), "overlaps"),
        (lambda: agc.shards(2, 2).recover([None, *PIECES[1:]], out=PIECES[3:]), "overlaps"),
        (lambda: agc.shards(2, 2).encode(PIECES[:2], out=np.zeros((2, 9), np.uint8)), r"shape \(2, 8\)"),
        (lambda: agc.shards(2, 2).encode(PIECES[:2], out=np.zeros((8, 2), np.uint8).T), "contiguous rows"),
    ],
)
def test_wrong_arguments_are_refused(call, message):
    with pytest.raises(agc.AgcError, match=message):
        call()


def test_a_warm_run_does_not_import_galois(tmp_path):
    script = "import agc, sys; agc.shards(3, 2).encode([bytes(999)] * 3); print('galois' in sys.modules)"
    run_program([sys.executable, "-c", script], tmp_path)
    assert run_program([sys.executable, "-c", script], tmp_path) == "False\n"
