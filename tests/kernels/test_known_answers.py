"""New code must give known answers, or its portable twin serves."""

import os
import subprocess
import sys

import numpy as np
import pytest
from helpers import ROOT

from agc.algebra import bit_matrices, convolution, matrices, polynomials, programs
from agc.algebra import convolution as additive_fft
from agc.algebra.field_arithmetic import field_of
from agc.algebra.fields import field_spec
from agc.formats import cells
from agc.formats.container import packing
from agc.formats.raw import packing as shuffling
from agc.formats.side_file import sums
from agc.kernels import jit
from agc.kernels.processor import SHUFFLE

has_vector_code = pytest.mark.skipif(SHUFFLE is None, reason="there is only portable code here")


def with_fault(fault, folder, **variables):
    command = [sys.executable, ROOT / "tests" / "kernels" / "wrong_compiler.py", fault]
    # With bounds checks, LLVM takes minutes over the loops of these runs.
    environment = os.environ | {"AGC_CACHE_DIR": str(folder), "NUMBA_BOUNDSCHECK": "0"} | variables
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stdout.splitlines()


@has_vector_code
@pytest.mark.parametrize("fault", ["one kernel", "routine"])
def test_wrong_code_is_neither_used_nor_cached(tmp_path, fault):
    # The entries are the twin and the note that vector code has failed.
    assert with_fault(fault, tmp_path) == ["right", "twin", "2 entries"]
    assert with_fault("none", tmp_path) == ["right", "twin", "2 entries"]


@has_vector_code
def test_a_wrong_instruction_turns_all_kernels_to_their_twins(tmp_path):
    assert with_fault("instruction", tmp_path)[:2] == ["right", "twin"]


@has_vector_code
def test_the_ordinary_way_is_checked_too(tmp_path):
    assert with_fault("one kernel", tmp_path, AGC_PLAIN_NUMBA="1")[:2] == ["right", "twin"]


@has_vector_code
def test_a_wrong_twin_is_refused(tmp_path):
    refusal, _, entries = with_fault("twin too", tmp_path)
    assert "wrong answers" in refusal and "; install another version of numba" in refusal
    assert entries == "1 entries"


@pytest.mark.parametrize("field_size", [256, 65536, 27])
def test_a_right_compiler_keeps_its_vector_code(field_size):
    """Scalars in a narrower type than the field's must not pass for a fault."""
    field = field_of(field_spec(field_size))
    right = field.array(np.arange(50).reshape(2, 25) % 27)
    assert np.array_equal(matrices.multiply(field, np.eye(2, dtype=np.uint8), right), right)
    assert jit.uses_twins() == (SHUFFLE is None)


@pytest.mark.parametrize(
    "kernel",
    [
        *(matrices.add_rows, matrices._eliminate, matrices._translate, matrices._transpose, bit_matrices._multiply),
        *(programs._run, programs._accumulate, polynomials._long_division, polynomials._multiply_in_roots),
        *(convolution._add_product, convolution._multiply_pointwise, additive_fft._forward, additive_fft._backward),
        *(cells._copy_and_sum, sums._sum_sectors, packing._to_bytes, packing._to_symbols, shuffling._pack),
    ],
    ids=lambda kernel: kernel.__name__,
)
def test_the_known_answers_of_each_parity_kernel_can_fail(kernel):
    first = np.arange(256, dtype=np.uint8) if kernel is matrices._translate else field_of(field_spec(256)).table
    assert not kernel._known_answers(lambda *arguments: None, first, first, first)
