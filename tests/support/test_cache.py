"""Which caches are trusted, and how they are kept small."""

import os
import pwd
import stat
from pathlib import Path
from types import SimpleNamespace

import pytest

from agc.io import atomic, system
from agc.support import cache, trust

STRANGER = os.geteuid() + 54321  # a user and a group
DAY = 24 * 3600


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A cache that holds b"payload" under "key"."""
    folder = tmp_path / "parent" / "cache"
    monkeypatch.setenv("AGC_CACHE_DIR", str(folder))
    cache.store("key", b"payload")
    assert cache.load("key") == b"payload"
    assert cache.reason_for_waiting().startswith("first use")
    return folder


def entry(folder, key="key"):
    return cache._path(folder, key)


@pytest.fixture
def give_away(monkeypatch):
    """Makes a file seem to be a stranger's, since only root could really give it away."""
    given = set()

    def disguised(look):
        def look_with_owners(*arguments, **keywords):
            status = look(*arguments, **keywords)
            if (status.st_dev, status.st_ino) not in given:
                return status
            fields = list(status)
            fields[stat.ST_UID] = fields[stat.ST_GID] = STRANGER
            return os.stat_result(fields)

        return look_with_owners

    for name in ("stat", "lstat", "fstat"):
        monkeypatch.setattr(os, name, disguised(getattr(os, name)))
    return lambda path: given.add((path.lstat().st_dev, path.lstat().st_ino))


def test_no_home_means_no_cache(tmp_path, monkeypatch):
    for variable in ("AGC_CACHE_DIR", "HOME", "XDG_CACHE_HOME"):
        monkeypatch.delenv(variable, raising=False)
    monkeypatch.setattr(pwd, "getpwuid", {}.__getitem__)
    monkeypatch.chdir(tmp_path)
    cache.store("key", b"payload")
    assert cache.load("key") is None
    assert "no home" in cache.reason_for_waiting()
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(("which", "mode"), [(".", 0o777), (".", 0o1777), ("..", 0o777), ("../..", 0o703)])
def test_a_folder_that_others_can_change_is_not_used(folder, which, mode):
    culprit = (folder / which).resolve()
    culprit.chmod(mode)
    cache.store("other", b"payload")
    assert cache.load("key") is None
    assert list(folder.iterdir()) == [entry(folder)]
    assert f"{culprit}: another user" in cache.reason_for_waiting()


def test_a_parent_may_be_like_tmp(folder):
    folder.parent.chmod(0o1777)
    assert cache.load("key") == b"payload"


@pytest.mark.parametrize("which", ["entry", "folder", "parent", "link"])
def test_nothing_on_the_way_may_be_a_strangers(folder, tmp_path, monkeypatch, give_away, which):
    link = tmp_path / "link"
    link.symlink_to("parent/../parent/cache")
    monkeypatch.setenv("AGC_CACHE_DIR", str(link))
    assert cache.load("key") == b"payload"
    give_away({"entry": entry(folder), "folder": folder, "parent": folder.parent, "link": link}[which])
    assert cache.load("key") is None


def test_a_circle_of_links_is_no_cache(tmp_path, monkeypatch):
    (tmp_path / "link").symlink_to("link")
    monkeypatch.setenv("AGC_CACHE_DIR", str(tmp_path / "link"))
    assert cache.load("key") is None


@pytest.mark.parametrize("kind", ["writable", "link", "pipe"])
def test_an_unsafe_entry_is_replaced(folder, kind):
    if kind == "writable":
        entry(folder).chmod(0o666)
    else:
        moved = entry(folder).rename(folder / "moved")
        entry(folder).symlink_to(moved) if kind == "link" else os.mkfifo(entry(folder))
    assert cache.load("key") is None
    cache.store("key", b"new")
    assert cache.load("key") == b"new"


def test_no_umask_makes_a_new_cache_unsafe(tmp_path, monkeypatch):
    monkeypatch.setenv("AGC_CACHE_DIR", str(tmp_path / "a" / "b"))
    umask = os.umask(0)
    try:
        cache.store("key", b"payload")
    finally:
        os.umask(umask)
    assert cache.load("key") == b"payload"


def test_what_root_has_filled_is_trusted_by_all(monkeypatch):
    monkeypatch.setattr(os, "geteuid", lambda: STRANGER)
    trust.check(Path("entry"), SimpleNamespace(st_uid=0, st_gid=0, st_mode=0o644))
    with pytest.raises(trust.Untrusted):
        trust.check(Path("entry"), SimpleNamespace(st_uid=0, st_gid=0, st_mode=0o664))


@pytest.mark.parametrize(
    ("name", "members", "attributes", "expected"),
    [
        ("ann", [], [], True),
        ("ann", ["bob"], [], False),
        ("staff", [], [], False),
        ("ann", [], ["system.posix_acl_access"], False),
    ],
)
def test_a_group_may_write_if_it_is_the_user_alone(monkeypatch, name, members, attributes, expected):
    monkeypatch.setattr(system, "is_own_group", system.is_own_group.__wrapped__)
    monkeypatch.setattr("pwd.getpwuid", lambda user: SimpleNamespace(pw_name="ann", pw_gid=1000))
    monkeypatch.setattr("grp.getgrgid", lambda group: SimpleNamespace(gr_name=name, gr_mem=members))
    monkeypatch.setattr(os, "listxattr", lambda path: attributes, raising=False)
    try:
        trust.check(Path("folder"), SimpleNamespace(st_uid=os.geteuid(), st_gid=1000, st_mode=0o775))
    except trust.Untrusted:
        assert not expected
    else:
        assert expected


def test_the_entries_used_longest_ago_are_dropped(folder, monkeypatch):
    monkeypatch.setattr(cache, "MOST_BYTES", 100_000)
    monkeypatch.setattr(cache, "_room", {})
    foreign = [folder / "notes", folder / ("0" * 32), entry(folder, "a namesake")]
    for path in foreign:
        path.write_text("not agc's")
    foreign.append(folder / "a copy")
    foreign[-1].write_bytes(entry(folder).read_bytes())
    for number in range(30):
        for path in folder.iterdir():  # a day passes
            os.utime(path, (0, path.stat().st_mtime - DAY))
        assert cache.load("key") == b"payload"
        cache.store(f"version {number}", bytes(8000))
        assert sum(path.stat().st_size for path in folder.iterdir()) <= 100_000
    cache.store("too large", bytes(100_000))
    kept = [number for number in range(30) if cache.load(f"version {number}")]
    assert 8 <= len(kept) <= 12 and kept == list(range(30 - len(kept), 30))
    assert all(path.exists() for path in foreign)


def test_what_a_killed_run_left_is_dropped_and_what_a_live_one_writes_is_not(folder):
    leftover = folder / ".agc-0123456789ab.tmp"
    leftover.write_bytes(b"half an entry")
    with atomic.ScratchFile(str(entry(folder, "in work"))) as scratch:
        cache.clear()
        assert list(folder.iterdir()) == [Path(scratch.file.name)]


def test_an_entry_is_as_readable_as_the_umask_allows(folder):
    umask = os.umask(0o022)
    try:
        cache.store("key", b"payload")
    finally:
        os.umask(umask)
    assert [stat.S_IMODE(path.stat().st_mode) for path in folder.iterdir()] == [0o644]


def test_a_warm_run_writes_nothing(folder, monkeypatch):
    for name in ("utime", "listdir"):
        monkeypatch.delattr(os, name)
    assert cache.load("key") == b"payload"
    monkeypatch.undo()
