"""Kernels compute the same with the shortcuts as without, whether they were just compiled or come from the cache."""

import numpy as np
import pytest
from numba.core import compiler

from agc.kernels import jit, shortcuts
from agc.kernels.jit import helper, kernel, subroutine


@pytest.fixture(params=["shortcuts", "ordinary"], autouse=True)
def way_of_compiling(request, monkeypatch, tmp_path):
    monkeypatch.setenv("AGC_CACHE_DIR", str(tmp_path))
    if request.param == "ordinary":
        monkeypatch.setattr(shortcuts, "AVAILABLE", False)
        monkeypatch.setattr(jit, "_COMPILER", compiler.Compiler)


def new_sum_of_squares():
    """A kernel that this process has not compiled yet."""

    @subroutine
    def square(number):
        return number * number

    @helper
    def square_at(numbers, index):
        if numbers[index] < 0:
            raise ValueError("a negative number")
        return square(numbers[index])

    @kernel
    def sum_of_squares(numbers):
        total = 0
        for index in range(len(numbers)):
            total += square_at(numbers, index)
        return total

    return sum_of_squares


def test_a_kernel_returns_and_raises_the_same_from_the_cache():
    for hits in (0, 1):
        sum_of_squares = new_sum_of_squares()
        assert sum_of_squares(np.arange(4)) == 14
        assert sum_of_squares.stats.cache_hits.total() == hits
        with pytest.raises(ValueError, match="a negative number"):
            sum_of_squares(np.array([-1]))


def test_a_new_kernel_can_call_one_from_the_cache():
    new_sum_of_squares()(np.arange(4))
    cached = new_sum_of_squares()

    @kernel
    def twice(numbers):
        return 2 * cached(numbers)

    assert twice(np.arange(4)) == 28
    assert cached.stats.cache_hits.total() == 1


def test_python_cannot_call_a_helper():
    @helper
    def double(number):
        return 2 * number

    with pytest.raises(TypeError, match="only compiled code"):
        double(1)
