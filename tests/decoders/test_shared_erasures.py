"""Words that share their erasures take one matrix, and come out as they would one by one."""

import numpy as np
import pytest

from agc.codes import registry
from agc.decoders import shared_erasures
from agc.decoders.batch import Batch
from agc.formats import mending

CODES = [
    ("rs:n=40,k=30,field=256", "bm"),
    ("rs:n=30,k=20,field=31", "bm"),
    ("ccsds", "bm"),
    ("bch:n=63,k=39", "bm"),
    ("hermitian:q=4,m=37", "voting"),
    ("hermitian:q=3,k=12", "voting"),
]


@pytest.fixture
def eliminations(monkeypatch):
    """Makes a few words enough for a matrix, and returns the function that counts the matrices made."""
    monkeypatch.setattr(shared_erasures, "_FEWEST_SYMBOLS", 0)
    shared_erasures._eliminate.cache_clear()
    return lambda: shared_erasures._eliminate.cache_info().misses


def codewords(code, count, rng):
    return code.encode_plain(rng.integers(0, code.field_spec.order, (count, code.k), code.arithmetic.dtype))


def spoiled(code, words, marks, rng):
    return code.arithmetic.add(words, rng.integers(1, code.field_spec.order, words.shape, words.dtype) * marks)


@pytest.mark.parametrize(("name", "one_by_one"), CODES)
def test_a_few_patterns_take_a_matrix_each_and_errors_are_still_corrected(name, one_by_one, eliminations):
    code, rng = registry.code(name), np.random.default_rng(0)
    sent = codewords(code, 90, rng)
    counts = np.array([[1], [code.distance_bound - 3], [code.distance_bound - 1]])
    pattern = rng.permutation(90) % 3
    erased = rng.permuted(np.arange(code.n) < counts, axis=1)[pattern]
    has_error = (pattern < 2) & (rng.random(90) < 0.3)
    is_wrong = erased.copy()
    is_wrong[np.arange(90), erased.argmin(axis=1)] = has_error
    received = spoiled(code, sent, is_wrong, rng)
    for decoder, matrices in ((one_by_one, 0), ("auto", 3)):
        batch = code.correct(received.copy(), erased, decoder)
        assert batch.ok.all() and (batch.words == sent).all() and (batch.errors == has_error).all()
        assert eliminations() == matrices
    batch = code.correct(received.copy(), erased, "erasure")
    assert (batch.ok == ~has_error).all() and (batch.words == np.where(has_error[:, None], received, sent)).all()


def test_a_large_batch_takes_a_matrix_only_for_its_common_pattern():
    code, rng = registry.code("rs:n=255,k=223"), np.random.default_rng(0)
    sent = codewords(code, 5000, rng)
    erased = rng.random(sent.shape) < 0.03
    for common, matrices in ((0, 0), (2500, 1)):
        erased[:common] = erased[0]
        shared_erasures._eliminate.cache_clear()
        batch = code.correct(sent * ~erased, erased)
        assert batch.ok.all() and (batch.words == sent).all()
        assert shared_erasures._eliminate.cache_info().misses == matrices


def test_auto_goes_no_further_than_the_key_equation(eliminations):
    code, rng = registry.code("bch:n=63,k=39"), np.random.default_rng(0)
    sent = codewords(code, 20, rng)
    erased = np.tile(np.arange(code.n) < code.distance_bound, (20, 1))
    assert not code.correct(sent * ~erased, erased).ok.any()
    assert (code.correct(sent * ~erased, erased, "erasure").words == sent).all() and eliminations() == 1


@pytest.mark.parametrize("name", [name for name, _ in CODES if name != "ccsds"])
def test_columns_are_mended_and_counted_as_rows_are(name, eliminations):
    code, rng = registry.code(name), np.random.default_rng(0)
    messages = rng.integers(0, code.field_spec.order, (70, code.k), code.arithmetic.dtype)
    messages[:, -2:] = 0  # and so they need not be stored
    sent = code.encode_plain(messages)
    places = np.concatenate([code.systematic.information[:-2], code.systematic.redundancy])
    is_bad = np.isin(np.arange(code.n), rng.permutation(places)[: code.distance_bound - 2])
    erased = is_bad & (rng.random(sent.shape) < 0.5)
    received = spoiled(code, sent, is_bad & (rng.random(sent.shape) < 0.5), rng)
    words = slice(3, 67)
    by_rows = mending.erase(code, mending.Damaged(received[words], is_bad, erased[words], places))

    def mend(columns):
        return mending.erase_in_columns(code, columns, words, places, is_bad, erased.T[places, words])

    columns = received.T[places].copy()
    assert mend(columns) == (by_rows.errors, by_rows.erasures, by_rows.budget_used)
    received[words] = sent[words]
    assert (columns == received.T[places]).all()

    row = is_bad[places].argmin()
    columns[row, 9] = code.arithmetic.add(columns[row, 9], 1)
    before = columns.copy()
    assert mend(columns) is None and (columns == before).all()


@pytest.mark.parametrize("fewest", [1, 3, 40, 500])
def test_patterns_are_grouped(fewest):
    rng = np.random.default_rng(0)
    erased = (rng.random((30, 130)) < 0.02)[rng.geometric(0.2, 300) % 30]
    expected = {}
    for word, pattern in enumerate(erased):
        expected.setdefault(pattern.tobytes(), []).append(word)
    found = Batch(np.zeros(erased.shape, np.uint8), erased).patterns(fewest)
    assert {pattern.tobytes(): which.tolist() for pattern, which in found} == {
        pattern: which for pattern, which in expected.items() if len(which) >= fewest
    }
