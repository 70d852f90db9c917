"""A side file is untrusted: its names stay within the base, its counts are bounded, and any bytes get a clean answer.

AGC_SEED and AGC_FUZZ_ROUNDS make a longer fuzz.
"""

import os
import shutil
import struct
import tracemalloc
import zlib

import numpy as np
import pytest
from side_forgery import SMALL_CODE, Forgery, around, header
from side_sets import snapshot, write_tree

from agc.codes import registry
from agc.formats.side_file import format as index_format
from agc.formats.side_file.format import Index, digest_of
from agc.formats.side_file.listing import Scope
from agc.formats.side_file.protect import protect
from agc.formats.side_file.repair import repair, verify
from agc.formats.side_file.update import update
from agc.io.folder import Entry
from agc.support.errors import AgcError

FILES = [(b"set", None), (b"set/a", b"first" * 9), (b"set/in", None), (b"set/in/b", b"second" * 7), (b"set/e", b"")]


class Scene:
    """A base, a folder for a copy, and beside them a folder that nothing may touch."""

    def __init__(self, root):
        self.root, self.base, self.copy, self.outside = root, root / "base", root / "copy", root / "outside"
        self.side = self.base / "set.agp"
        self.base.mkdir()
        write_tree(self.outside, dict.fromkeys(("a", "b", "in/b", "set/a", "set/in/b"), b"private"))
        self._before = self._outside()

    def _outside(self):
        folders = [self.outside, *(path for path in self.outside.rglob("*") if path.is_dir())]
        return snapshot(self.outside), [(path.stat().st_mode, path.stat().st_mtime_ns) for path in folders]

    def is_contained(self):
        return self._outside() == self._before and set(os.listdir(self.root)) <= {"base", "copy", "outside"}

    def assert_refused(self, side_file, complaint):
        self.side.write_bytes(side_file)
        for command, options in [(verify, {}), (repair, {"force": True}), (repair, {"output": str(self.copy)})]:
            with pytest.raises(AgcError, match=complaint):
                command(str(self.side), **options)
        assert self.is_contained() and os.listdir(self.base) == ["set.agp"] and not self.copy.exists()


@pytest.fixture
def scene(tmp_path):
    return Scene(tmp_path)


def test_a_forgery_works_unless_it_breaks_a_rule(scene):
    """Or else the refusals below would show nothing."""
    scene.side.write_bytes(Forgery(FILES, [b"set"]).side_file())
    assert repair(str(scene.side)).ok and (scene.base / "set/in/b").read_bytes() == b"second" * 7


# Names.


@pytest.mark.parametrize("name", ["../outside/new", "{outside}/new", "set/../../outside/a", "..", ".", "a//b", "a/"])
@pytest.mark.parametrize("is_root", [False, True])
def test_names_that_lead_outside(scene, name, is_root):
    name = os.fsencode(name.format(outside=scene.outside))
    scene.assert_refused(Forgery([(name, b"planted")], [name if is_root else b""]).side_file(), "outside its base")


@pytest.mark.parametrize(
    ("files", "roots"),
    [
        ([(b"a", b"1"), (b"a", b"2")], [b""]),
        ([(b"a", b"1"), (b"a/b", b"2")], [b""]),
        ([(b"a/b", b"2"), (b"a", None)], [b""]),
        ([(b"a", b"1")], [b"b"]),
        ([(b"a", b"1"), (b"a/b", b"2")], [b"a", b"a/b"]),
        ([], [b"", b""]),
        ([], [b"a/b/c", b""]),
    ],
)
def test_names_that_form_no_tree(scene, files, roots):
    scene.assert_refused(Forgery(files, roots).side_file(), "tree")


@pytest.mark.parametrize("force", [False, True])
@pytest.mark.parametrize("is_in_the_copy", [False, True])
@pytest.mark.parametrize("root", [b"set", b"set/in/b"])
@pytest.mark.parametrize(
    ("link", "target"), [("set", "set"), ("set/in", "in"), ("set/in/b", "b"), ("set/in/b", "new"), ("set/in", "new")]
)
def test_links_are_not_followed(scene, link, target, root, is_in_the_copy, force):
    scene.side.write_bytes(Forgery([file for file in FILES if file[0].startswith(root)], [root]).side_file())
    path = (scene.copy if is_in_the_copy else scene.base) / link
    path.parent.mkdir(parents=True, exist_ok=True)
    path.symlink_to(scene.outside / target)
    report = repair(str(scene.side), output=str(scene.copy) if is_in_the_copy else None, force=force)
    assert scene.is_contained()
    assert report.errors if path.is_symlink() else report.ok and force and is_in_the_copy


def test_nothing_is_read_through_a_link(scene):
    scene.side.write_bytes(Forgery([(b"set/a", b"private")], [b"set/a"]).side_file())
    (scene.base / "set").symlink_to(scene.outside / "set")
    assert [each.state for each in verify(str(scene.side)).files] == ["missing"]


def test_links_at_the_hidden_names_of_a_repair(scene):
    forgery = Forgery([(b"a", b"first" * 9), (b"b", b"second")], [b"a", b"b"])
    scene.side.write_bytes(forgery.side_file())
    (scene.base / "b").write_bytes(b"s3cond")
    os.utime(scene.base / "b", (0, 10**9))
    for seed in (b"a", b"b", forgery.index()):
        for suffix in ("tmp", "journal", "moving"):
            (scene.base / f".agc-{digest_of(seed)[:6].hex()}.{suffix}").symlink_to(scene.outside / "a")
    assert repair(str(scene.side)).ok and scene.is_contained()


def test_no_file_is_made_setuid(scene):
    forgery = Forgery([(b"a", b"program")], [b"a"])
    forgery.records[0][3] = 0o6755
    scene.side.write_bytes(forgery.side_file())
    assert repair(str(scene.side)).ok and (scene.base / "a").stat().st_mode & 0o7777 == 0o755


@pytest.mark.parametrize("is_copied", [False, True])
def test_a_name_too_long_for_this_file_system_fails_alone(scene, is_copied):
    scene.side.write_bytes(Forgery([(b"n" * 300, b"1"), (b"a", b"2")], [b"n" * 300, b"a"]).side_file())
    report = repair(str(scene.side), output=str(scene.copy) if is_copied else None)
    assert [(each.error is None, each.is_repaired) for each in report.files] == [(False, False), (True, True)]


# Counts.


def changed(**attributes):
    forgery = Forgery(FILES, [b"set"])
    vars(forgery).update(attributes)
    return forgery.side_file()


def with_record(*record):
    forgery = Forgery([(b"a", b"")], [b""])
    forgery.records = [record]
    return forgery.side_file()


def bomb(claimed):
    packed = zlib.compress(bytes(20 << 20), 1)
    return around(struct.pack("<QQQIII", 0, len(packed), claimed, 0, 0, 0) + packed)


BOUNDS = {
    "entries": (lambda: changed(counts=[1, 0, 2**32 - 1]), "too large"),
    "one more entry": (lambda: changed(counts=[1, 0, 6]), "counts"),
    "many empty roots": (lambda: Forgery([], [b""] * 100_000).side_file(), "too large"),
    "a deep root": (lambda: Forgery([], [b"a/" * 100_000 + b"a"]).side_file(), "too deep"),
    "many patterns": (lambda: Forgery([], [b""], [b"a"] * 1025).side_file(), "patterns"),
    "a long pattern": (lambda: Forgery([], [b""], [b"[" * 1025]).side_file(), "patterns"),
    "long patterns": (lambda: Forgery([], [b""], [b"[" * 1000] * 33).side_file(), "patterns"),
    "long rows": (lambda: changed(row_length=2**64 - 1), "rows"),
    "no rows": (lambda: changed(row_length=0), "rows"),
    "no sums": (lambda: changed(sums=b""), "checksums"),
    "no parity": (lambda: changed(parity=b""), "parity"),
    "a huge file": (lambda: with_record(2**64 - 1, 0, 0, 0), "rows"),
    "a folder with a size": (lambda: with_record(1, 0, 0, 0o40000), "impossible"),
    "unknown bits": (lambda: with_record(0, 0, 0, 0o120000), "impossible"),
    "nanoseconds": (lambda: with_record(0, 0, 10**9, 0), "impossible"),
    "an honest bomb": (lambda: bomb(20 << 20), "too large"),
    "a lying bomb": (lambda: bomb(100), "unpacked"),
    "a long code": (lambda: Forgery([], [], code="bch:n=65535,t=200,field=256").side_file(), "too long"),
    "another field": (lambda: Forgery([], [], code="rs:n=7,k=3").side_file(), "GF"),
    "no such code": (lambda: Forgery([], [], code="turbo").side_file(), "side file names a code"),
    "two lines for a code": (lambda: Forgery([], [], code="a\nb").side_file(), "proper name"),
    "a huge index": (lambda: header(1, 0, 2**64 - 1, 0, bytes(16)), "too damaged"),
    "a huge parity": (lambda: header(1, 9, 100, 2**64 - 1, bytes(16)), "too damaged"),
}


@pytest.mark.parametrize("kind", BOUNDS)
def test_counts_are_bounded(scene, kind):
    make, complaint = BOUNDS[kind]
    scene.assert_refused(make(), complaint)
    tracemalloc.start()
    try:
        with pytest.raises(AgcError):
            verify(str(scene.side))
        assert tracemalloc.get_traced_memory()[1] < 8 << 20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("roots", [[""], ["a/" * 3000 + "a"]], ids=["long names", "a deep root"])
def test_the_writer_keeps_within_the_weight(roots):
    names = [f"{number:0250}" for number in range(20_000)] if roots == [""] else []
    entries = [Entry(name, False, 0, 0o644, 0) for name in names]
    head = index_format.pack_head(Index.without_sums(Scope(roots, []), entries, registry.code(SMALL_CODE), 0))
    assert head.endswith(bytes(1000))
    assert index_format.unpack(np.frombuffer(head, np.uint8)).entries == entries


def test_nothing_is_written_that_a_reader_would_refuse(tmp_path):
    write_tree(tmp_path, {"a": b"1"})
    path = str(tmp_path / "a")
    with pytest.raises(AgcError, match="too long"):
        protect([path], code=registry.code("bch:n=5001,t=2,field=256"))
    assert os.listdir(tmp_path) == ["a"]
    protect([path], exclude=list(map(str, range(1024))))
    for pattern in ("one more", "nul\0", "\ud800"):
        with pytest.raises(AgcError, match="exclude"):
            update(path, exclude=[pattern])
    assert verify(path).ok


def test_patterns_that_would_backtrack_for_ever(scene):
    write_tree(scene.base, {"/".join(["a" * 255] * 5): b""})
    scene.side.write_bytes(Forgery([], [b""], [b"*a" * 100 + b"*b", b"*a*/" * 200 + b"*"]).side_file())
    assert [each.state for each in verify(str(scene.side)).files] == ["new"]


# Fuzzing.

PIECES = [
    b"",
    b"\0",
    b"/",
    b"..",
    b"../outside/",
    b".",
    b"\xff",
    b"\n",
    b"*",
    b"[",
    b"]",
    b"[z-a]",
    b"[[a&&~~]",
    b"set",
]
PIECES += [b"set.agp", b"n" * 256, b"=", b",", b"0", b"9", b"-", b".partial"]
NUMBERS = [0, 1, 2, 17, 18, 255, 4096, 8192, 8193, 65535, 2**31, 2**32 - 1, 2**40, 2**63 - 1, 2**63, 2**64 - 1]


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def number_near(rng, value, bits):
    return pick(rng, [pick(rng, NUMBERS), value + int(rng.integers(-3, 4))]) % 2**bits


def mutated(rng, data):
    data = bytearray(data)
    for _ in range(rng.integers(1, 4)):
        start, other = rng.integers(len(data) + 1, size=2).tolist()
        length = pick(rng, [0, 1, 1, 1, int(rng.integers(len(data) // 2 + 1))])
        fillers = [rng.bytes(length), bytes(length), data[other : other + length], pick(rng, PIECES), b""]
        data[start : start + length] = pick(rng, fillers)
    return bytes(data)


def of_the_file(rng, forgery):
    return mutated(rng, forgery.side_file())


def of_the_headers(rng, forgery):
    side = forgery.side_file()
    fields = list(struct.unpack_from("<BBQQ16s", side, 8))
    which = int(rng.integers(4))
    value = number_near(rng, fields[which], 8 if which < 2 else 64)
    share = pick(rng, [0.2, 0.9, 1])
    for copy in range(18):
        old = [fields[0], copy, *fields[2:]]
        if rng.random() < share:
            side = side.replace(header(*old), header(*old[:which], value, *old[which + 1 :]))
    return side


def of_the_index(rng, forgery):
    return around(mutated(rng, forgery.index()) or b"\0", forgery.parity)


def of_the_catalogue(rng, forgery):
    return around(forgery.index(mutated(rng, forgery.catalogue())), forgery.parity)


def of_the_texts(rng, forgery):
    which = rng.integers(len(forgery.texts))
    forgery.texts[which] = mutated(rng, forgery.texts[which])
    return forgery.side_file()


def of_the_numbers(rng, forgery):
    record = pick(rng, forgery.records)
    which = int(rng.integers(6))
    if which < 4:
        value = number_near(rng, record[which], [64, 64, 32, 16][which])
        record[which] = value - 2**64 if which == 1 and value >= 2**63 else value
    elif which == 4:
        forgery.row_length = number_near(rng, forgery.row_length, 64)
    else:
        forgery.counts = [number_near(rng, count, 32) if rng.random() < 0.5 else count for count in forgery.counts]
    return forgery.side_file()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "mutation", [of_the_file, of_the_headers, of_the_index, of_the_catalogue, of_the_texts, of_the_numbers]
)
def test_any_side_file_gets_a_report_or_one_line(scene, mutation, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)  # it would take most of the time
    first = int(os.environ.get("AGC_SEED", 0))
    outcomes = set()
    for seed in range(first, first + int(os.environ.get("AGC_FUZZ_ROUNDS", 25))):
        rng = np.random.default_rng(seed)
        present = {os.fsdecode(name): content for name, content in FILES if rng.random() < 0.6}
        write_tree(scene.base, present | {"set/new": b"new"})
        scene.side.write_bytes(mutation(rng, Forgery(FILES, [b"set"], [b"*.[a-z]mp"])))
        command, options = pick(
            rng, [(verify, {"deep": True}), (repair, {}), (repair, {"force": True}), (repair, {"output": scene.copy})]
        )
        try:
            outcomes.add(command(str(scene.side), **options).ok)
        except AgcError as error:
            assert str(error).isprintable(), seed
        except Exception as error:
            error.add_note(f"with seed {seed}")
            raise
        for folder in (scene.base, scene.copy):
            remove_tree(folder)
    assert outcomes and scene.is_contained()


def remove_tree(root):
    """Whatever permissions a forgery has given to its folders."""
    for parent, folders, _ in os.walk(root):
        for folder in folders:
            os.chmod(os.path.join(parent, folder), 0o700)
    shutil.rmtree(root, ignore_errors=True)
