"""Parity a group at a time, against that of whole messages."""

import numpy as np
import pytest

from agc.codes import registry
from agc.encoders.running import RunningParity


@pytest.mark.parametrize(
    "name", ["hermitian:q=16,k=3584", "hermitian:q=16,k=4070", "hermitian:q=8,k=400,dual=1", "rs:n=255,k=223", "dvb"]
)
def test_groups_in_any_order_give_the_parity(name):
    code, rng = registry.code(name), np.random.default_rng(0)
    messages = code.arithmetic.array(rng.integers(0, code.field_spec.order, (code.k, 300)))
    running = RunningParity(code.systematic, np.split(rng.permutation(code.k), range(256, code.k, 256)))
    sums = running.new_sums(290)
    for group in rng.permutation(len(running.groups)):
        running.add(sums, group, messages, running.groups[group], slice(7, 297))
    parity = code.arithmetic.zeros(code.n - code.k, 320)
    running.add_parity(sums, slice(0, 290), parity)
    assert running.sum_count <= code.n - code.k + 256
    assert (code.systematic.parity(messages[:, 7:297].T.copy()) == parity[:, :290].T).all()
