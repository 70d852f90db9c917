"""The side files of a release repair in every later one. Never rewrite the files that these tests read.

Each sample protects the set below, but for empty.agp. In a damaged one, 1% of the bytes were changed at random and
the first 5% were cut off. version-200.agp is empty.agp with another number in its headers.
"""

import os
import shutil
from pathlib import Path

import pytest
from side_sets import overwrite

from agc.formats.side_file.repairing import repair, verify
from agc.support.errors import AgcError

SAMPLES = Path(__file__).parent / "v1"
# Each name has its content, its permissions and its time. A folder has no content, and follows what it holds.
SET = {
    "set/numbers.txt": ("".join(f"{n}\n" for n in range(1, 14001)).encode(), 0o644, 1_600_000_000_123_456_789),
    "set/empty": (b"", 0o600, 0),
    os.fsdecode(b"set/inner/caf\xe9"): (b"not UTF-8\n", 0o755, -86_400_500_000_000),
    "set/inner": (None, 0o750, 1_500_000_000_000_000_000),
    "set/hollow": (None, 0o700, 1_400_000_000_000_000_000),
    "set": (None, 0o755, 1_300_000_000_000_000_000),
}
CODES = {"default": "hermitian:q=16,m=3703", "rs": "rs:n=40,k=33,field=256"}


def write_set(base):
    for name, (content, permissions, time) in SET.items():
        path = base / name
        (path if content is None else path.parent).mkdir(parents=True, exist_ok=True)
        if content is not None:
            path.write_bytes(content)
        path.chmod(permissions)
        os.utime(path, ns=(0, time))


def described(path):
    return path.read_bytes() if path.is_file() else None, path.stat().st_mode & 0o7777, path.stat().st_mtime_ns


def set_with(sample, base):
    write_set(base)
    return str(shutil.copyfile(SAMPLES / f"{sample}.agp", base / "set.agp"))


@pytest.mark.parametrize("code", CODES)
def test_clean_sample_verifies(tmp_path, code):
    side = set_with(code, tmp_path)
    (tmp_path / "set" / "left out.tmp").touch()
    report = verify(side, deep=True)
    assert report.ok and report.code == CODES[code]
    assert [each.state for each in report.all] == ["intact"] * 4


@pytest.mark.parametrize("suffix", ["", "-damaged"])
@pytest.mark.parametrize("code", CODES)
def test_sample_repairs_its_set_and_itself(tmp_path, code, suffix):
    side = set_with(code + suffix, tmp_path)
    overwrite([tmp_path / "set" / "numbers.txt"], 69_632, 1000)
    shutil.rmtree(tmp_path / "set" / "inner")
    (tmp_path / "set" / "hollow").rmdir()
    (tmp_path / "set" / "empty").unlink()
    assert verify(side).side_file.state == ("damaged" if suffix else "intact")
    assert repair(side).ok
    assert {name: described(tmp_path / name) for name in SET} == SET
    assert Path(side).read_bytes() == (SAMPLES / f"{code}.agp").read_bytes()


def test_sample_without_data(tmp_path):
    assert repair(str(shutil.copyfile(SAMPLES / "empty.agp", tmp_path / "set.agp"))).ok
    assert os.listdir(tmp_path / "set") == []


@pytest.mark.parametrize("command", [verify, repair])
def test_newer_version_is_refused_by_its_number(tmp_path, command):
    side = set_with("version-200", tmp_path)
    with pytest.raises(AgcError, match=r"version 200.*upgrade"):
        command(side)
    assert Path(side).read_bytes() == (SAMPLES / "version-200.agp").read_bytes()
