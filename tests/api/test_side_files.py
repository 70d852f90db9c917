"""What the calls on side files add to the engine: their arguments."""

import os
from pathlib import Path

import pytest
from helpers import random_bytes

import agc

DATA = random_bytes(200_000)


@pytest.fixture
def photos(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder = Path("photos")
    folder.mkdir()
    (folder / "cat.jpg").write_bytes(DATA)
    (folder / "scrap.tmp").write_bytes(b"scrap")
    return folder


def rot(path):
    """Damage that leaves the modification time alone."""
    before = path.stat()
    with path.open("r+b") as file:
        file.write(bytes(100))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def test_protect_verify_and_repair(photos):
    protected = agc.protect(photos, exclude="*.tmp")
    assert isinstance(protected, agc.Protected) and (protected.side_file, protected.files) == ("photos.agp", 1)
    assert agc.verify(photos, deep=True, memory=1 << 28).ok
    rot(photos / "cat.jpg")
    report = agc.verify(Path("photos.agp"))
    assert isinstance(report, agc.Report) and isinstance(report.side_file, agc.FileReport)
    assert [each.file for each in report.damaged] == ["photos/cat.jpg"] and report.is_repairable
    agc.repair(photos, output=Path("copy"))
    assert Path("copy/photos/cat.jpg").read_bytes() == DATA != (photos / "cat.jpg").read_bytes()
    assert agc.repair("photos.agp").ok and (photos / "cat.jpg").read_bytes() == DATA


def test_several_paths_and_another_base(photos):
    assert agc.protect(photos.iterdir(), Path("set.agp"), base=photos, code=agc.code("rs:n=255,k=223")).files == 2
    report = agc.verify("set.agp", base=photos)
    assert report.ok and report.code == agc.code("rs:n=255,k=223").name
    assert sorted(each.file for each in report.files) == ["cat.jpg", "scrap.tmp"]


def test_overhead_force_and_update(photos):
    usual = agc.protect(photos)
    with pytest.raises(agc.AgcError, match="exists"):
        agc.protect(photos)
    stronger = agc.protect(photos, overhead=0.5, force=True)
    assert stronger.side_size > usual.side_size
    (photos / "dog.jpg").write_bytes(b"dog")
    updated = agc.protect(photos, update=True)
    assert (updated.added, updated.files, updated.code) == (1, 3, stronger.code)


def test_only_force_reverts_an_edit(photos):
    agc.protect(photos)
    (photos / "scrap.tmp").write_bytes(b"edited")
    os.utime(photos / "scrap.tmp", (0, 0))
    assert agc.repair(photos).edited and (photos / "scrap.tmp").read_bytes() == b"edited"
    assert agc.repair(photos, force=True).ok and (photos / "scrap.tmp").read_bytes() == b"scrap"


@pytest.mark.parametrize("name", ["a.agc", "unnamed"])
@pytest.mark.parametrize("call", [agc.verify, agc.repair])
def test_container_is_refused_with_the_cure(photos, call, name):
    Path(name).write_bytes(agc.encode(b"data"))
    with pytest.raises(agc.AgcError, match=f"agc {call.__name__} {name}"):
        call(name)


@pytest.mark.parametrize(
    ("paths", "options", "words"),
    [
        ([], {}, "empty"),
        (None, {}, "not NoneType"),
        ("photos", {"exclude": [3]}, "strings"),
        ("photos", {"memory": "1G"}, "number of bytes"),
        ("photos", {"code": "ccsds", "overhead": 0.1}, "leave out"),
        ("photos", {"update": True, "output": "other.agp"}, "an update keeps"),
    ],
)
def test_wrong_arguments(photos, paths, options, words):
    with pytest.raises(agc.AgcError, match=words):
        agc.protect(paths, **options)
    assert os.listdir() == ["photos"]


def test_progress_counts_each_phase_up_to_its_total(tmp_path):
    (tmp_path / "file").write_bytes(bytes(range(256)) * 40)
    latest = {}

    def progress(phase, done, total):
        assert done >= latest.get(phase, (0,))[0]
        latest[phase] = done, total

    agc.protect(tmp_path / "file", progress=progress)
    (tmp_path / "file").unlink()
    assert agc.repair(tmp_path / "file.agp", progress=progress).ok
    assert {"protecting", "summing", "checking", "decoding"} <= latest.keys()
    assert all(done == total for done, total in latest.values())
