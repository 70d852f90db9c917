"""A short run of the model of safe repair. The long one is the section `safety` of the benchmarks."""

import pytest
from side_model import run_sequence


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("is_grouped", [False, True])
@pytest.mark.parametrize("seed", [*range(20), 1526])  # in the last, a killed repair hid that times were lost
def test_no_sequence_breaks_a_rule(seed, is_grouped, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    seen = run_sequence(seed, is_grouped)
    assert seen["plain updates"] + seen["updates with --accept"]
