"""The division decoder's way for large batches, against the words that were sent and against the plain way."""

import numpy as np
import pytest

import agc
from agc.decoders.batch import Batch
from agc.decoders.kampf.division import algorithm, bulk
from agc.decoders.kampf.residues import Orbits

CODES = ["hermitian:q=4,m=30", "hermitian:q=3,m=16,dual=1", "hermitian:q=8,k=400", "hermitian:q=9,k=600"]


def damaged(code, rng, counts, positions_of=None):
    """Codewords, and a batch in which each has its (errors, erasures)."""
    field = code.arithmetic
    sent = code.encode_plain(field.array(rng.integers(0, field.order, (len(counts), code.k))))
    words = sent.copy()
    erased = np.zeros(words.shape, bool)
    for word, marks, (errors, erasures) in zip(words, erased, counts):
        positions = rng.permutation(code.n if positions_of is None else positions_of)[: errors + erasures]
        word[positions] = field.add(word[positions], rng.integers(1, field.order, len(positions)))
        marks[positions[errors:]] = True
    return sent, Batch(words, erased)


def decode(code, batch, is_exact=False):
    bulk.decode(code.division_tables, Orbits.of(code.checks), batch, is_exact)


@pytest.mark.parametrize("name", CODES)
@pytest.mark.parametrize("is_crowded", [False, True])
def test_words_within_the_guarantee_are_restored(name, is_crowded):
    """Errors that crowd into the first fibres, where x = 0 too, give the locator multiple zeros."""
    code, rng = agc.code(name), np.random.default_rng(1)
    room = code.designed_distance - code.genus - 1
    counts = [(errors, rng.integers(room - 2 * errors + 1)) for errors in rng.integers(room // 2 + 1, size=60)]
    sent, batch = damaged(code, rng, counts, room if is_crowded else None)
    decode(code, batch)
    assert batch.ok.all()
    assert (batch.words == sent).all()
    assert batch.errors.tolist() == [errors for errors, _ in counts]


@pytest.mark.parametrize("name", CODES)
@pytest.mark.parametrize("is_exact", [False, True])
def test_every_word_fares_as_on_the_plain_way(name, is_exact):
    code, rng = agc.code(name), np.random.default_rng(2)
    distance = code.distance_bound
    erasure_counts = [*[0] * 40, *rng.integers(distance + 2, size=40)]
    counts = [(max((distance - count) // 2 + rng.integers(-5, 3), 0), count) for count in erasure_counts]
    _, batch = damaged(code, rng, counts)
    plain = batch.subset(np.arange(len(counts)))
    algorithm.decode(code.division_tables, plain, is_exact)
    decode(code, batch, is_exact)
    assert 0 < plain.ok.sum() < len(counts)
    assert (batch.ok == plain.ok).all()
    assert (batch.words == plain.words).all()
    assert (batch.errors == plain.errors).all()


@pytest.mark.parametrize("decoder", ["auto", "division"])
def test_a_large_batch_goes_this_way_and_may_be_a_strided_view(decoder, monkeypatch):
    code, rng = agc.code("hermitian:q=8,k=400"), np.random.default_rng(3)
    sent, batch = damaged(code, rng, [(5, 0)] * 300)
    view = np.hstack([batch.words, batch.words])[:, : code.n]
    monkeypatch.delattr(algorithm, "decode")
    code.decoder(decoder).corrector(Batch(view))
    assert (view == sent).all()
