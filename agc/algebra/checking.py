"""A second route, in numpy alone, by which compiled code is checked.

A kernel on which stored parity depends has a function beside it that tries it on random symbols (see kernels/jit.py).
Those functions take their fields and their expected values from here. And within `numpy_only`, matrix products and
programs go this route, which is how encoders/sampling.py checks the parity of real data.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from itertools import accumulate, repeat
from typing import TypeAlias

import numpy as np

from agc.algebra.binary_polynomials import powers_of_x
from agc.algebra.field_arithmetic import Field, table_of
from agc.algebra.fields import field_spec
from agc.kernels.field_table import BYTE_TABLE
from agc.support.arrays import FieldTable, Symbols

Run: TypeAlias = Callable[..., object]  # runs the code that is on trial
Draw: TypeAlias = Callable[..., Symbols]  # returns random symbols in an array of the given shape

# Symbols in a row. They fill two of the widest vectors, then a narrow one, and then a part of another.
TRIAL_WIDTH = 301
# The first two use every bit of a symbol, and the last takes the branches for odd fields.
_BYTE_FIELDS = (256,)
_WIDE_FIELDS = (65536, 25)
_PRODUCTS_AT_A_TIME = 1 << 14  # so that numpy's indices, of 8 bytes each, stay in the processor's cache

_is_numpy_only = ContextVar("is_numpy_only", default=False)
is_numpy_only = _is_numpy_only.get


@contextmanager
def numpy_only() -> Iterator[None]:
    """Make this thread's matrix products and programs do without kernels."""
    before = _is_numpy_only.set(True)
    try:
        yield
    finally:
        _is_numpy_only.reset(before)


def numpy_product(field: Field, left: Symbols, right: Symbols) -> Symbols:
    """Return left @ right."""
    product = field.zeros(len(left), right.shape[1])
    step = max(_PRODUCTS_AT_A_TIME // max(right.shape[1], 1), 1)
    for total, factors in zip(product, left):
        if field.order == 2:
            total[:] = field.sum(right[factors != 0].T)
            continue
        for start in range(0, len(right), step):
            terms = field.mul(factors[start : start + step, None], right[start : start + step])
            total[:] = field.add(total, field.sum(terms.T))
    return product


def numpy_convolution(field: Field, short: Symbols, long: Symbols) -> Symbols:
    """Return the product of two polynomials."""
    shifted = field.zeros(len(short), len(short) + len(long) - 1)
    for degree, row in enumerate(shifted):
        row[degree : degree + len(long)] = long
    return field.array(numpy_product(field, short[None], shifted)[0])


def in_trial_fields(is_right: Callable[[Run, Field, Draw], bool]) -> Callable[..., bool]:
    """Make known answers for a kernel whose first argument is a table, from a trial in one field.

    The fields are fixed, since the code that is cached will also serve others than that of its first call.
    """

    def known_answers(run: Run, table: FieldTable, *values: object) -> bool:
        # Scalars may come in a narrower type than the field's, such as the bits of a binary matrix.
        arrays = [value for value in values if isinstance(value, np.ndarray)]
        limit = min(2 if array.dtype == bool else int(np.iinfo(array.dtype).max) + 1 for array in arrays)
        fields = map(_trial_field, _BYTE_FIELDS if table.ndim == BYTE_TABLE else _WIDE_FIELDS)
        return all(is_right(run, field, random_symbols(min(field.order, limit), field.dtype)) for field in fields)

    return known_answers


def random_symbols(field_size: int, dtype: np.dtype[np.generic]) -> Draw:
    """Return a function that draws the same symbols in every run."""
    rng = np.random.default_rng(0)
    return lambda *shape: rng.integers(field_size, size=shape).astype(dtype)


@cache
def _trial_field(size: int) -> Field:
    """Build it without galois and without `lazy`, whose lock a thread that compiles must not wait for."""
    spec = field_spec(size)
    # Conway's polynomials are primitive, so the powers of x are all the units. Its symbol is the prime.
    if spec.characteristic == 2:
        powers = powers_of_x(spec.polynomial, spec.units)
    else:
        powers = accumulate(repeat(spec.characteristic, spec.units - 1), spec.mul, initial=1)
    field = Field(spec, list(powers))
    field.table = table_of(field)
    return field
