"""Kampf's thesis: its examples, and its decoders past half the distance."""

import numpy as np
import pytest
from helpers import damage, random_words

import agc
from agc.decoders.batch import Batch
from agc.decoders.kampf.checks import function_text
from agc.decoders.kampf.division import algorithm as division
from agc.decoders.kampf.division import extension as division_extension
from agc.decoders.kampf.joint_system import solution_basis
from agc.simulation import channels
from agc.simulation.trials import Experiment, run

NOTHING_ERASED = np.zeros(0, bool)


def example(positions):
    code = agc.code("hermitian:q=4,m=51")
    word = code.arithmetic.zeros(1, 64)
    word[0, positions] = 1
    tables = code.division_tables
    return tables, word, division.solve(tables, tables.checks.syndromes(word)[0], NOTHING_ERASED)


def zeros_of(tables, coefficients):
    from agc.algebra.matrices import multiply

    return np.flatnonzero(
        multiply(tables.checks.field, coefficients[None], tables.checks.monomials.values)[0] == 0
    ).tolist()


def test_example_18():
    tables, word, pairs = example([4, 5, 6, 7, 10])
    assert (tables.max_check_order, tables.ell) == (23, 12)
    assert function_text(tables.checks, pairs.remainders[0]) == (
        "x^4 y^4 + a x^3 y^4 + a^6 x^4 y^3 + a^2 x^2 y^4 + a^7 x^3 y^3 + a^12 x^4 y^2 + a^3 x y^4 + a^8 x^2 y^3"
        " + a^13 x^3 y^2 + a^14 x^4 y + a^4 y^4 + a^9 x y^3 + a^14 x^2 y^2 + a x^3 y + a^9 x^4 + a^10 y^3 + x y^2"
        " + a^10 x^2 y"
    )
    deltas = [function_text(tables.checks, delta) for delta in pairs.deltas]
    assert deltas == ["1", "x + a", "y + a^2 x + a^2", "x^2 + a^4 x + a"]
    assert pairs.remainder_orders.tolist() == [36, 21, 26, 20]
    leading = [function_text(tables.checks, remainder).split(" + ")[0] for remainder in pairs.remainders]
    assert (leading[1], leading[3]) == ("a^4 x^4 y", "a^10 y^4")
    assert zeros_of(tables, pairs.deltas[3]) == list(range(4, 12))
    batch = Batch(word)
    division.decode(tables, batch)
    assert batch.ok[0] and not word.any()


def test_example_19():
    tables, word, pairs = example([4, 5, 6, 7, 10, 16])
    assert function_text(tables.checks, pairs.remainders[0]) == (
        "a^5 x^3 y^4 + a^2 x^4 y^3 + a^10 x^2 y^4 + a^13 x^3 y^3 + a^4 x^4 y^2 + a^2 x y^4 + a^11 x^2 y^3"
        " + a^3 x^3 y^2"  # missing in print: Example 18 has a^13 here, and the new error adds a^8
        " + a^4 x^4 y + a^5 y^4 + a^11 x^2 y^2 + a^6 x^3 y + a^8 x^4 + a^14 y^3 + a^11 x y^2 + a^9 x^2 y"
    )
    assert [row[1:] for row in division.steps(tables, pairs).rows] == [  # Table 5.1
        ["1", 0, 32],
        ["x + a^5", 4, 36],
        ["y + a^12 x + 1", 5, 26],
        ["x^2 + a^5 x + a^3", 8, 21],
        ["x y + a^5 x^2 + y + a^13 x + a^8", 9, 20],
    ]
    assert zeros_of(tables, pairs.deltas[4]) == [10, 16, 26]
    batch = Batch(word, trace=[])
    division.decode(tables, batch)
    assert not batch.ok[0]
    division_extension.extend(tables, batch, 0)
    assert batch.ok[0] and not word.any()
    assert [(row[0], row[2]) for row in batch.trace[-1].rows] == [
        ("Delta_4 + Delta_3", "no"),
        ("Delta_4 + a^14 Delta_3", "yes"),
    ]


@pytest.mark.parametrize(("criterion", "is_right"), [("zeros", False), ("poles", True), ("values", True)])
def test_example_19_under_each_criterion(criterion, is_right):
    """Two candidates have 9 zeros. The first, Delta_4 + Delta_3, is wrong and has too many poles."""
    tables, word, _ = example([4, 5, 6, 7, 10, 16])
    batch = Batch(word)
    assert division_extension.extend(tables, batch, 0, criterion)
    assert batch.ok[0] == is_right


def test_section_2_3_by_euclid():
    from agc.decoders.key_equation import euclid

    field = agc.code("rs:n=16,k=6,field=17").arithmetic
    rows = euclid.steps(field, field.negate(field.array([15, 0, 4, 9, 8, 0, 1, 15, 2, 0]))).rows
    assert [row[1] for row in rows[1:]] == ["9 z", "z + 2"]
    assert rows[1][2] == "2 z^8 + 13 z^7 + 4 z^6 + 9 z^4 + 16 z^3 + z^2"
    assert rows[2][2:] == ["15 z", "9 z^2 + z + 1"]


@pytest.mark.parametrize("excess", [1, 2, 3])
def test_basis_of_all_solutions_has_the_size_of_equation_6_3(excess):
    code, rng = agc.code("hermitian:q=4,m=27"), np.random.default_rng(excess)
    errors = code.radius + excess
    received, _ = damage(code, code.arithmetic.zeros(1, 64), errors, 0, rng)
    basis = solution_basis(code.checks, code.checks.syndromes(received), np.array([code.max_check_order]), errors)
    assert len(basis) == 2 * excess + 1
    # Lemma 15: some combination of them vanishes at every error.
    at_errors = code.field(basis) @ code.field(code.checks.monomials.values[: errors + 1, np.flatnonzero(received[0])])
    assert np.linalg.matrix_rank(at_errors) < len(basis)


def test_basis_decoder_agrees_with_a_search_of_all_codewords():
    code, rng = agc.code("hermitian:q=3,m=5"), np.random.default_rng(0)
    codewords = code.arithmetic.array(code.encode(np.indices((9,) * code.k).reshape(code.k, -1).T))
    radius = code.decoder("basis").radius
    assert radius == code.radius + 1
    # The first words lie between two codewords.
    lightest = codewords[np.count_nonzero(codewords, axis=1) == code.distance_bound]
    between = lightest[:6] * ((lightest[:6] != 0).cumsum(axis=1) <= radius + np.arange(6)[:, None] % 3 - 1)
    words = np.vstack([between, damage(code, codewords[:30], radius + np.arange(30) % 2, 0, rng)[0]])
    distances = (words[:, None] != codewords).sum(axis=2)
    least = distances.min(axis=1)
    batch = code.correct(words, None, "basis")
    assert batch.ok.tolist() == ((least <= radius) & ((distances == least[:, None]).sum(axis=1) == 1)).tolist()
    assert (words == codewords[distances.argmin(axis=1)])[batch.ok].all()


def test_basis_decoder_searches_as_far_as_it_is_asked_and_can_afford():
    code, rng = agc.code("hermitian:q=4,m=27"), np.random.default_rng(1)
    words, _ = damage(code, code.arithmetic.zeros(1, 64), code.radius + 2, 0, rng)
    assert not code.decode(words[0], decoder="basis").ok
    result = code.decode(words[0], decoder="basis", radius=code.radius + 2, trace=True)
    assert result.ok and not result.codeword.any()
    assert f"up to a constant factor: {(16**5 - 1) // 15}." in result.trace  # equation 6.3 gives a basis of 5
    with pytest.raises(agc.AgcError, match=r"too many solutions.*smaller radius"):
        code.decoder("basis", code.radius + 3)


@pytest.mark.parametrize(
    ("sizes", "radius", "estimate", "one_less"),
    [("22/28/32", 23, 4.1e-3, 6.3e-8), ("28/32/38", 19, 2.6e-4, 6.3e-8), ("32/38/42", 16, 2.6e-4, 6.3e-8)],
)
def test_radii_and_estimates_of_table_6_1(sizes, radius, estimate, one_less):
    decoder = agc.code(f"hermitian:q=4,k={sizes}").decoder("collaborative")
    assert decoder.radius == radius
    assert decoder.failure_chance(radius, 0) == pytest.approx(estimate, rel=0.03)
    assert decoder.reach.thesis_estimate(radius - 1, 0, 16) == pytest.approx(one_less, rel=0.03)
    assert decoder.failure_chance(radius - 1, 0) is None  # the table itself measures up to 300 times the estimate


@pytest.mark.parametrize("decoder", ["collaborative", "auto"])
def test_failure_rate_of_table_6_1(decoder):
    counts = run(Experiment("hermitian:q=4,k=22/28/32", decoder, errors=23), 20000)
    assert 50 <= counts.failures <= 110  # 3.9e-3 of them is 78
    assert counts.miscorrections == 0


def test_virtual_extension():
    assert agc.code("hermitian:q=4,m=15").decoder("power").radius == 27
    counts = run(Experiment("hermitian:q=4,m=15", "power", errors=26), 1000)
    assert counts.failures + counts.miscorrections <= 10
    assert run(Experiment("rs:n=31,k=4", "power", errors=17), 200).failures <= 4  # its own radius is 13
    with pytest.raises(agc.AgcError, match=r"rate .* too high"):
        agc.code("hermitian:q=4,m=37").decoder("power")


@pytest.mark.parametrize(
    ("name", "errors", "erasures"),
    [
        ("rs:n=60,k=30,interleave=3", 21, 0),
        ("rs:n=40,k=10/20/24,field=59", 9, 4),
        ("ccsds:interleave=5", 25, 1),
        ("hermitian:q=4,m=30,interleave=4", 18, 7),
        ("hermitian:q=3,m=10,dual=1,interleave=6", 4, 0),
        ("hermitian:q=5,m=60,interleave=2", 40, 0),
        ("rs:n=255,k=223,interleave=3000", 31, 0),
        ("hermitian:q=8,k=400,interleave=2000", 70, 5),
    ],
)
@pytest.mark.parametrize("decoder", ["collaborative", "auto"])
def test_rows_together_correct_more_than_alone(name, errors, erasures, decoder):
    code, rng = agc.code(name), np.random.default_rng(5)
    assert 2 * errors + erasures >= code.distance_bound
    sent = random_words(code, 1 if code.height > 100 else 10, rng)
    words = sent.copy()
    erased = channels.with_counts(code.arithmetic, words, code.height, errors, erasures, rng)
    assert code.correct(words, erased, decoder).ok.all()
    assert (words == sent).all()


def test_auto_corrects_rows_whose_errors_lie_in_different_columns():
    code, rng = agc.code("hermitian:q=4,k=22/28/32"), np.random.default_rng(6)
    sent = random_words(code, 20, rng)
    words = sent.copy()
    for index, row in enumerate(code.rows):
        words[:, index::3] = damage(row, sent[:, index::3], row.radius, 0, rng)[0]
    assert code.correct(words).ok.all()
    assert (words == sent).all()


def test_many_rows_with_one_and_the_same_error():
    """Their syndromes have rank 1, so they must do as well as one row does."""
    code, rng = agc.code("rs:n=255,k=223,interleave=500"), np.random.default_rng(7)
    words = damage(code.rows[0], code.arithmetic.zeros(1, 255), 16, 0, rng)[0].repeat(500, axis=1)
    assert code.correct(words, None, "collaborative").ok[0]
    assert not words.any()


def test_miscorrection_of_interleaved_words_is_at_most_as_stated():
    code = agc.code("rs:n=15,k=9,interleave=3")
    words = np.random.default_rng(0).integers(0, 16, (40_000, code.n), np.uint8)
    assert 0.1 < code.correct(words).ok.mean() / 10**code.log10_miscorrection < 1


def test_erasures_alone_up_to_the_distance():
    code, rng = agc.code("hermitian:q=3,m=5/5,dual=1"), np.random.default_rng(0)
    sent = random_words(code, 20, rng)
    words = sent.copy()
    erased = channels.with_counts(code.arithmetic, words, 2, 0, code.distance_bound - 1, rng)
    assert code.correct(words, erased, "collaborative").ok.all()
    assert (words == sent).all()


@pytest.mark.parametrize("name", ["rs:n=15,k=1", "hermitian:q=3,m=28"])
def test_power_is_not_offered_where_powers_add_nothing(name):
    with pytest.raises(agc.AgcError, match="use auto"):
        agc.code(name).decoder("power")
