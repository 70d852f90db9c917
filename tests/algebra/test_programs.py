"""Programs give the product of their stages, wherever they read their inputs and add to their outputs."""

import numpy as np
import pytest

from agc.algebra.checking import numpy_product
from agc.algebra.programs import Builder
from agc.codes import registry
from agc.kernels.buffers import padded


@pytest.mark.parametrize("order", [256, 31, 1024])
def test_random_programs_accumulate(order):
    field, rng = registry.code(f"rs:n=7,k=3,field={order}").arithmetic, np.random.default_rng(0)
    for trial in range(30):
        count = (5, 160, 512 + 64, 1024 + 77)[trial % 4]
        source = rng.integers(0, order, (12, 7 + count), field.dtype)
        sources = rng.permutation(12) - (trial % 5 == 0)
        builder = Builder(field)
        inputs, between, outputs = builder.slots(12), builder.slots(6), builder.slots(9)
        slots = field.zeros(27, count)
        slots[inputs] = source[sources, 7:] * (sources >= 0)[:, None]
        for _ in range(4):
            targets = rng.permutation((between, outputs, outputs, np.arange(27))[rng.integers(4)])[:5]
            read = np.setdiff1d(rng.permutation((inputs, inputs, between, np.arange(27))[rng.integers(4)])[:6], targets)
            matrix = rng.integers(0, order, (5, len(read)), field.dtype)
            builder.add(targets, matrix, read)
            if len(read):
                slots[targets] = field.add(slots[targets], numpy_product(field, matrix, slots[read]))
        outputs = np.append(outputs, rng.integers(27))  # which may be an input, or an output twice
        target, rows = rng.integers(0, order, (10, padded(count)), field.dtype), rng.permutation(10)
        expected = field.add(target[rows, :count], slots[outputs])
        builder.program(inputs, outputs).accumulate(field, source, sources, target, rows, slice(7, 7 + count))
        assert (target[rows, :count] == expected).all(), trial
