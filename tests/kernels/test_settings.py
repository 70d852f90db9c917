"""Systems and settings of numba under which compiled code cannot run as usual."""

import os
import subprocess
import sys
from importlib.util import find_spec

import pytest
from helpers import random_bytes

from agc.kernels.processor import SHUFFLE

ENCODE = ["encode", "-c", "rs:n=7,k=3", "--raw", "--hex"]
MAIN = "from agc.__main__ import main; main()"
# prctl(PR_SET_MDWE, PR_MDWE_REFUSE_EXEC_GAIN), as systemd's MemoryDenyWriteExecute calls it.
DENY = "import ctypes; assert ctypes.CDLL(None).prctl(65, *map(ctypes.c_ulong, (1, 0, 0, 0))) == 0"
MULTIPLY = """
import numpy as np
from agc.algebra.bit_matrices import BitMatrix
print(BitMatrix(np.array([[1], [2], [4]], np.uint8)).times(np.array([[0b10100000]], np.uint8)).item())
"""


def python(script, *arguments, **variables):
    command = [sys.executable, "-c", script, *arguments]
    return subprocess.run(
        command, input="2 7 3", env=os.environ | variables, capture_output=True, text=True, check=False
    )


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("AGC_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("way", ["warm", "cold", "ordinary"])
def test_without_executable_memory_there_is_one_line(tmp_path, way):
    if python(DENY).returncode:
        pytest.skip("this system cannot deny executable memory")
    assert python(MAIN, *ENCODE).returncode == 0
    variables = {"cold": {"AGC_CACHE_DIR": str(tmp_path)}, "ordinary": {"AGC_PLAIN_NUMBA": "1"}}.get(way, {})
    ran = python(f"{DENY}; {MAIN}", *ENCODE, **variables)
    (line,) = ran.stderr.splitlines()
    assert (ran.returncode, ran.stdout) == (2, "") and "MemoryDenyWriteExecute" in line


@pytest.mark.parametrize("line", ["identify --length 255 a", "encode a b"])
def test_no_command_takes_that_for_a_fault_of_its_input(cli, line):
    if python(DENY).returncode:
        pytest.skip("this system cannot deny executable memory")
    for name in "ab":
        cli(f"encode --raw -c reedsolo -o {name}", stdin=random_bytes(245 * 8))
    ran = python(f"{DENY}; {MAIN}", *line.split())
    assert (ran.returncode, len(ran.stderr.splitlines())) == (2, 1) and "MemoryDenyWriteExecute" in ran.stderr


def test_the_command_compiles_although_the_compiler_is_turned_off(empty_cache):
    assert python(MAIN, *ENCODE, NUMBA_DISABLE_JIT="1").stdout == "2 7 3 3 6 7 6\n"


def test_a_program_that_has_turned_the_compiler_off_is_told(empty_cache):
    assert python(MULTIPLY, NUMBA_DISABLE_JIT="1").stderr.endswith("agc needs it; set NUMBA_DISABLE_JIT=0\n")


@pytest.mark.skipif(not find_spec("yaml"), reason="numba reads its file only with PyYAML")
@pytest.mark.parametrize("setting", ["enable_avx: 0", "cpu_name: generic"])
def test_the_settings_file_of_numba_applies(empty_cache, tmp_path, setting):
    (tmp_path / ".numba_config.yaml").write_text(setting)
    product, shuffle = python(MULTIPLY + "from agc.kernels.processor import SHUFFLE; print(SHUFFLE)").stdout.split()
    assert product == "5" and "avx" not in shuffle


@pytest.mark.skipif("avx" not in str(SHUFFLE), reason="no AVX is used here")
def test_a_setting_that_comes_late_leads_to_the_twins(empty_cache):
    late = "import os, agc.kernels.processor; os.environ['NUMBA_ENABLE_AVX'] = '0'"
    assert python(late + MULTIPLY).stdout == "5\n"
