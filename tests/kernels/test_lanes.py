"""The vector code, against its portable twin."""

import os
import subprocess
import sys

import pytest
from helpers import ROOT


@pytest.mark.parametrize(
    ("environment", "instruction"),
    [({"AGC_PORTABLE": "1"}, "None"), ({"NUMBA_ENABLE_AVX": "0"}, "llvm")],
    ids=["portable", "narrow"],
)
def test_other_instruction_sets_give_the_same_words(environment, instruction):
    command = [sys.executable, ROOT / "tests" / "kernels" / "instruction_sets.py"]
    usual, other = (
        subprocess.run(command, env=os.environ | extra, capture_output=True, text=True, check=True).stdout.split()
        for extra in ({}, environment)
    )
    assert other[1:] == usual[1:]
    assert other[0].startswith(instruction) or usual[0] == "None"
    assert "avx2" not in other[0]


@pytest.mark.parametrize(("llvm", "is_used"), [(15, False), (20, True)])
def test_gfni_is_left_out_where_llvm_gets_it_wrong(monkeypatch, llvm, is_used):
    from agc.kernels import processor

    monkeypatch.setattr(processor.platform, "machine", lambda: "x86_64")
    monkeypatch.setattr(processor.binding, "llvm_version_info", (llvm, 0, 0))
    monkeypatch.setattr(processor, "PORTABLE", False)
    assert ("+gfni" in processor.usable_features({"CPU_NAME": "znver4", "CPU_FEATURES": "+avx2,+gfni"})) == is_used


@pytest.mark.parametrize("settings", [{}, {"CPU_NAME": "generic"}])
@pytest.mark.parametrize("machine", ["aarch64", "ARM64"])
def test_a_generic_arm_processor_has_neon(monkeypatch, machine, settings):
    from agc.kernels import processor

    monkeypatch.setattr(processor.platform, "machine", lambda: machine)
    monkeypatch.setattr(processor.binding, "get_host_cpu_name", lambda: "generic")
    monkeypatch.setattr(processor, "PORTABLE", False)
    assert processor.usable_features(settings) == {"+neon"}
