"""The searches for distances and weights, on random matrices, against a list of all words."""

import math

import numpy as np
import pytest

from agc.algebra import distance, effort, enumerators, row_sums, weights
from agc.algebra import distance as light_words
from agc.algebra.effort import Bounds
from agc.algebra.field_arithmetic import field_of
from agc.algebra.fields import field_spec
from agc.algebra.linear_codes import LinearCode
from agc.algebra.matrices import multiply, null_space

# (field, n, k). Binary words of one, two and five items; counts of two bytes; each kind of field; high and low rates.
SHAPES = [(2, 24, 12), (2, 20, 13), (2, 70, 10), (2, 300, 9), (3, 16, 8), (3, 11, 7), (4, 15, 6), (9, 10, 4)]


def random_code(order, n, k, rng):
    """Its field and generator. Some positions are 0 or repeat, so that information sets have to borrow."""
    field = field_of(field_spec(order))
    parities = rng.integers(0, order, (k, n - k))
    parities[:, rng.integers(n - k)] = parities[:, 0] * rng.integers(2)
    return field, field.array(rng.permutation(np.hstack([np.eye(k, dtype=int), parities]), axis=1))


def all_words(field, generator):
    places = field.order ** np.arange(len(generator))
    messages = field.array(np.arange(field.order ** len(generator))[:, None] // places % field.order)
    return messages, multiply(field, messages, generator)


def listed_weights(field, generator):
    _, words = all_words(field, generator)
    return np.bincount(np.count_nonzero(words, axis=1), minlength=generator.shape[1] + 1).tolist()


def forms(field, generator):
    return LinearCode(field, generator, False), LinearCode(field, null_space(field, generator), True)


@pytest.fixture
def small_parts(monkeypatch):
    """So that small codes cross the edges of parts, and do without the table of multiples."""
    monkeypatch.setattr(effort, "PART", 3e-6)
    monkeypatch.setattr(row_sums, "_ITEMS_AT_A_TIME", 200)
    monkeypatch.setattr(row_sums, "_ITEMS_OF_MULTIPLES", 150)


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_weights_from_either_matrix(shape, small_parts):
    field, generator = random_code(*shape, np.random.default_rng(1))
    expected = listed_weights(field, generator)
    for code in forms(field, generator):
        if weights.counting_time(code) < 1:
            *_, last = weights.distribution(code, Bounds(1, code.n))
            assert last.weights == expected


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_a_stage_holds_one_multiple_of_each_of_its_words(shape, small_parts):
    order, n, k = shape
    field = field_of(field_spec(order))
    parities = field.array(np.random.default_rng(2).integers(0, order, (k, n - k)))
    on_set, off_set = (np.count_nonzero(words, axis=1) for words in all_words(field, parities))
    for weight in range(1, k + 1):
        parts = list(light_words.LightWords(field, parities).parts(weight))
        compared = sum((part.tails.count - part.first_tails).sum() for part in parts)
        assert compared * (order - 1) == (on_set == weight).sum()
        assert min(part.least_weight() for part in parts) == weight + off_set[on_set == weight].min()


def test_sums_in_the_largest_prime_field_do_not_overflow():
    field = field_of(field_spec(65521))
    sums = row_sums.RowSums(field, field.array([[65520, 1], [65520, 0]]))
    words = row_sums.Sums.joined(sums.leading_with_one(2)).words
    assert words.tolist() == [[-(1 + factor) % 65521, 1] for factor in range(1, 65521)]


def assert_stages_find(field, generator, monkeypatch):
    """Without guesses and without counting, which would hide a bound that rises too fast."""
    monkeypatch.setattr(weights, "counting_time", lambda code: math.inf)
    monkeypatch.setattr(distance, "_SHARE_FOR_GUESSES", 1e-12)
    expected = enumerators.least_weight(listed_weights(field, generator))
    for code in forms(field, generator):
        steps = list(distance.DistanceSearch(code, Bounds(1, code.n - code.k + 1)).steps())
        assert all(lower <= expected <= upper for (lower, upper), *_ in steps) and steps[-1].bounds.is_exact


@pytest.mark.parametrize("shape", [(2, 24, 12), (2, 20, 13), (2, 34, 10), (3, 16, 8), (4, 15, 6), (9, 10, 4)], ids=str)
def test_every_step_bounds_the_distance(shape, monkeypatch):
    rng = np.random.default_rng(3)
    for _ in range(6):
        assert_stages_find(*random_code(*shape, rng), monkeypatch)


@pytest.mark.parametrize(
    ("order", "n", "coefficients", "divisor"),
    [
        (2, 23, [1, 0, 1, 0, 1, 1, 1, 0, 0, 0, 1, 1], 1),  # Golay's code
        (2, 23, [1, 1, 1, 1, 1, 0, 0, 1, 0, 0, 1, 0, 1], 4),  # its words of even weight
        (2, 17, [1, 1, 0, 1, 0, 0, 1, 0, 1, 1], 2),  # the same of a [17, 9] code
        (3, 11, [1, 2, 2, 2, 1, 0, 1], 3),  # the dual of the ternary Golay code
        (4, 5, [1, 2, 2, 1], 2),  # the simplex code
    ],
)
def test_cyclic_and_divisible_codes(order, n, coefficients, divisor, monkeypatch):
    field = field_of(field_spec(order))
    k = n - len(coefficients) + 1
    generator = field.array([[0] * shift + coefficients + [0] * (k - 1 - shift) for shift in range(k)])
    assert math.gcd(*np.flatnonzero(listed_weights(field, generator))) % divisor == 0
    for code in forms(field, generator):
        assert code.is_cyclic() and code.weight_divisor(code.information_set(np.arange(n))[1]) == divisor
    assert_stages_find(field, generator, monkeypatch)


def test_rows_of_divisible_weight_are_not_enough():
    for order, parities, divisor in [
        (2, [[1, 1, 1, 0, 0], [0, 0, 1, 1, 1]], 2),
        (3, [[1, 1, 0], [0, 1, 1]], 1),
        (4, [[1, 0], [1, 0]], 1),
    ]:
        field = field_of(field_spec(order))
        generator = field.array(np.hstack([np.eye(2), parities]))
        code = LinearCode(field, generator, False)
        assert code.weight_divisor(field.array(parities)) == divisor and not code.is_cyclic()
