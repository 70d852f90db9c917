"""The catalogue: what the groups hold, in SQLite, so that no run has to open them all or hold all names in memory.

It is only a cache. A run works on a private copy, and puts that in the old one's place with a digest before it. So a
catalogue that has rotted is never believed, and neither a kill nor a second run can tear one.
"""

from __future__ import annotations

import json
import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import asdict, dataclass
from typing import BinaryIO, NamedTuple

from blake3 import blake3

from agc.formats.side_file.format import Index, digest_of
from agc.formats.side_file.sums import DIGEST
from agc.io.atomic import ScratchFile
from agc.io.folder import Entry
from agc.io.system import name_from_bytes, name_to_bytes, open_path
from agc.support.errors import AgcError

_MARKER = b"agc catalogue 1\n"  # with the version; any other is simply rebuilt
_PIECE = 1 << 20
_ENTRY = "name, is_folder, size, permissions, modified, changed"  # as in Entry
# The copy is private, so it needs no journal. Each of the two caches takes 16 MB at most.
_SETTINGS = """
    PRAGMA trusted_schema = OFF; PRAGMA journal_mode = OFF; PRAGMA temp.journal_mode = OFF; PRAGMA synchronous = OFF;
    PRAGMA cache_size = -16000; PRAGMA temp.cache_size = -16000;
"""
_TABLES = f"""
    CREATE TABLE IF NOT EXISTS groups (fields);
    CREATE TABLE IF NOT EXISTS entries ({_ENTRY}, owner, start, content, PRIMARY KEY (name, owner)) WITHOUT ROWID;
    CREATE INDEX IF NOT EXISTS by_owner ON entries (owner);
    CREATE TABLE IF NOT EXISTS lost (name, start, size, modified, content, PRIMARY KEY (name, start)) WITHOUT ROWID;
    CREATE INDEX IF NOT EXISTS by_facts ON lost (size, modified);
    CREATE TEMP TABLE held ({_ENTRY}, owner, start, content);
    CREATE TEMP TABLE listed (position INTEGER PRIMARY KEY, {_ENTRY});
"""
_BOTH = f"""
    SELECT e.owner, {", ".join(f"{table}.{column}" for table in "el" for column in _ENTRY.split(", "))}
    FROM entries e LEFT JOIN listed l USING (name)
"""
# A folder's time changes with every name in it, and is not worth a group. A change time of 0 is not known.
_DIFFER = """
    l.name IS NULL OR e.is_folder != l.is_folder OR e.permissions != l.permissions
    OR NOT e.is_folder AND (e.size != l.size OR e.modified != l.modified OR e.changed NOT IN (0, l.changed))
"""
_UNLISTED = "NOT EXISTS (SELECT 1 FROM listed WHERE name = lost.name)"
_UNPROTECTED = "NOT EXISTS (SELECT 1 FROM entries WHERE name = listed.name)"


@dataclass(eq=False)
class Group:
    """One version of a group."""

    digest: str  # of its index, in hex
    set_id: str
    number: int
    stamp: int
    generation: int
    size: int  # of its data
    count: int  # of its entries
    root: str | None  # under which the catalogue has its names, if the set has just one
    part_of: str | None  # the file of which it holds a part, by its name within that root
    start: int
    key: int = 0  # in the table of entries; 0 while they are not there
    file: str = ""  # its name in the archive's folder
    signature: str = ""  # of that file, when it was read
    scrubbed: int = 0  # when it was last checked or written
    is_spoilt: bool = False  # its parity is past repair

    @classmethod
    def of(cls, index: Index, digest: bytes) -> Group:
        membership, roots = index.group, index.scope.roots
        assert membership is not None
        root = roots[0] if len(roots) == 1 else None
        return cls(
            digest.hex(),
            membership.set_id.hex(),
            membership.number,
            membership.stamps[membership.number],
            membership.generation,
            sum(entry.size for entry in index.entries),
            len(index.entries),
            root,
            index.entries[0].name.removeprefix(root or "") if membership.whole_size else None,
            membership.start,
        )

    @property
    def file_of_part(self) -> str | None:
        return None if self.part_of is None else (self.root or "") + self.part_of


def contents_of(index: Index) -> list[bytes]:
    """Return a digest of each entry's bytes in this index."""
    matrix = index.matrix
    return [digest_of(index.digests[matrix.blocks(matrix.whole(each))].tobytes()) for each in range(matrix.parity)]


class Pair(NamedTuple):
    """An entry of the group with this key, and what has its name now."""

    key: int
    entry: Entry
    listed: Entry | None


@contextmanager
def open_catalogue(path: str) -> Iterator[Catalogue]:
    with (
        tempfile.TemporaryDirectory(prefix="agc-", ignore_cleanup_errors=True) as folder,
        open(os.path.join(folder, "catalogue"), "w+b", buffering=0) as private,
    ):
        is_sound = False
        with suppress(OSError), open(path, "rb", opener=open_path) as file:
            is_sound = file.read(len(_MARKER)) == _MARKER and file.read(DIGEST) == _copy(file, private)
            is_sound = is_sound and private.tell() == file.tell() - len(_MARKER) - DIGEST
        if not is_sound:
            private.truncate(0)
        try:
            with closing(sqlite3.connect(private.name)) as database:
                catalogue = Catalogue(database, private, path)
                shutil.rmtree(folder, ignore_errors=True)  # where open files need no name, a kill then leaves nothing
                yield catalogue
        except sqlite3.Error as error:
            cure = f"check that {tempfile.gettempdir()} has room, or delete {path}, which agc makes again"
            raise AgcError(f"the catalogue has failed with '{error}'; {cure}") from None


def _copy(source: BinaryIO, target: BinaryIO) -> bytes:
    """Copy the rest of a file, and return the digest of that."""
    hasher = blake3()
    while piece := source.read(_PIECE):
        hasher.update(piece)
        target.write(piece)
    return hasher.digest(DIGEST)


class Catalogue:
    """It has the entries of the groups in use, in which a part is as large as its file, and the listing."""

    def __init__(self, database: sqlite3.Connection, private: BinaryIO, path: str) -> None:
        self._private = private
        self._path = path
        self._database = database
        self._run = database.execute
        database.executescript(_SETTINGS + _TABLES)
        self._saved = [fields for (fields,) in self._run("SELECT fields FROM groups")]
        self._has_changed = False
        try:
            self.groups = [Group(**json.loads(fields)) for fields in self._saved]
        except (TypeError, ValueError):
            raise sqlite3.DataError("an impossible group") from None
        self._last_key = max((group.key for group in self.groups), default=0)

    def save(self) -> None:
        """Put this one in the place of the old, if they differ. It raises OSError if the folder is read-only."""
        groups = [json.dumps(asdict(group)) for group in self.groups]
        if groups == self._saved and not self._has_changed:
            return
        self._run("DELETE FROM groups")
        self._database.executemany("INSERT INTO groups VALUES (?)", zip(groups))
        self._database.commit()
        self._private.seek(0)
        with ScratchFile(self._path) as scratch:
            scratch.file.write(_MARKER + bytes(DIGEST))
            digest = _copy(self._private, scratch.file)
            scratch.file.seek(len(_MARKER))
            scratch.file.write(digest)
            scratch.file.close()
            scratch.publish(self._path, replace=True)
        self._saved, self._has_changed = groups, False

    # What is protected.

    def add_entries(
        self, group: Group, entries: Sequence[Entry], contents: Sequence[bytes], is_held: bool = False
    ) -> None:
        """Enter them. Those that are held count only from `use_only` on."""
        self._last_key = group.key = self._last_key + 1
        rows = ((*_row(entry), group.key, group.start, content) for entry, content in zip(entries, contents))
        self._database.executemany(
            f"INSERT INTO {'held' if is_held else 'entries'} VALUES ({', '.join('?' * 9)})", rows
        )
        self._has_changed |= not is_held

    def use_only(self, groups: list[Group]) -> None:
        """Make these the groups of the archive. The new ones among them have their entries held."""
        for group in set(self.groups) - set(groups):
            self.remove_entries(group)
        self._has_changed |= self._run("INSERT INTO entries SELECT * FROM held").rowcount > 0
        self.drop_held()
        self.groups = groups

    def drop_held(self) -> None:
        self._run("DELETE FROM held")

    def remove_entries(self, group: Group, is_lost: bool = False) -> None:
        """Remove them. Those of a lost group are remembered, as the only evidence of what its files held."""
        if group.key:
            if is_lost:
                columns = "name, start, size, modified, content"
                self._run(
                    f"INSERT OR REPLACE INTO lost SELECT {columns} FROM entries WHERE owner = ? AND NOT is_folder",
                    [group.key],
                )
            self._run("DELETE FROM entries WHERE owner = ?", [group.key])
            group.key, self._has_changed = 0, True

    def rename_root(self, group: Group, new_root: str) -> None:
        change = "name = CAST(? || substr(name, ?) AS BLOB)"
        values = name_to_bytes(new_root), len(name_to_bytes(group.root or "")) + 1, group.key
        self._run(f"UPDATE entries SET {change} WHERE owner = ?", values)
        group.root = new_root

    def entries(self, group: Group | None = None) -> Iterator[Entry]:
        """Yield those of a group, or of all."""
        where, values = ("WHERE owner = ?", [group.key]) if group else ("", [])
        return map(_entry, self._run(f"SELECT {_ENTRY} FROM entries {where}", values))

    def holders(self, name: str) -> list[tuple[int, Entry]]:
        """Return the key of each group that holds this name, with its entry."""
        rows = self._run(f"SELECT owner, {_ENTRY} FROM entries WHERE name = ?", [name_to_bytes(name)])
        return [(row[0], _entry(row[1:])) for row in rows]

    def content(self, name: str, start: int) -> bytes | None:
        query = "SELECT content FROM entries WHERE name = ? AND start = ? AND NOT is_folder"
        row = self._run(query, [name_to_bytes(name), start]).fetchone()
        return None if row is None else bytes(row[0])

    def lost_contents(self, file: Entry, start: int) -> list[bytes]:
        """Return what lost groups knew of this file, or of any that has its size and time and has left its name."""
        name, _, size, _, modified, _ = _row(file)
        where = f"size = ? AND modified = ? AND start = ? AND (name = ? OR {_UNLISTED})"
        return [each for (each,) in self._run(f"SELECT content FROM lost WHERE {where}", [size, modified, start, name])]

    def was_in_a_lost_group(self, name: str) -> bool:
        return self._run("SELECT 1 FROM lost WHERE name = ?", [name_to_bytes(name)]).fetchone() is not None

    def gone_with_their_groups(self) -> list[tuple[str, int]]:
        """Return the name and the size of each file of a lost group that is nowhere to be seen."""
        where = f"""{_UNLISTED} AND NOT EXISTS (SELECT 1 FROM entries WHERE name = lost.name)
            AND (size, modified) NOT IN (SELECT size, modified FROM listed WHERE {_UNPROTECTED})"""
        rows = self._run(f"SELECT DISTINCT name, size FROM lost WHERE {where}")
        return [(name_from_bytes(name), size) for name, size in rows]

    def totals(self, is_listed: bool = False) -> tuple[int, int]:
        """Return the number of files that are protected or listed, and their size."""
        table = "listed" if is_listed else "(SELECT * FROM entries WHERE start = 0)"
        count, size = self._run(f"SELECT count(*), total(size) FROM {table} WHERE NOT is_folder").fetchone()
        return count, int(size)

    def settle(self, names: Iterable[str]) -> None:
        """Hear that all is protected as it is listed. These files, at least, have new change times."""
        listed = "coalesce((SELECT changed FROM listed WHERE name = entries.name), 0)"
        before = self._database.total_changes
        self._database.executemany(
            f"UPDATE entries SET changed = {listed} WHERE name = ?", zip(map(name_to_bytes, names))
        )
        self._run(f"UPDATE entries SET changed = {listed} WHERE changed = 0")
        self._run("DELETE FROM lost")
        self._has_changed |= self._database.total_changes > before

    # What stands in the set now.

    def take_listing(self, entries: Iterable[Entry]) -> None:
        self._database.executemany("INSERT INTO listed VALUES (NULL, ?, ?, ?, ?, ?, ?)", map(_row, entries))
        self._run("CREATE INDEX temp.by_name ON listed (name)")

    def listed(self) -> Iterator[Entry]:
        return map(_entry, self._run(f"SELECT {_ENTRY} FROM listed"))

    def listed_as(self, name: str) -> tuple[int, Entry] | None:
        """Return what has this name, after its position in the listing."""
        row = self._run(f"SELECT position, {_ENTRY} FROM listed WHERE name = ?", [name_to_bytes(name)]).fetchone()
        return None if row is None else (row[0], _entry(row[1:]))

    def listed_at(self, position: int) -> Entry:
        return _entry(self._run(f"SELECT {_ENTRY} FROM listed WHERE position = ?", [position]).fetchone())

    def listed_permissions(self) -> list[int]:
        return [each for (each,) in self._run("SELECT DISTINCT permissions FROM listed")]

    def new(self) -> Iterator[tuple[int, Entry]]:
        """Yield what no group holds, in the order of the listing, each after its position."""
        rows = self._run(f"SELECT position, {_ENTRY} FROM listed WHERE {_UNPROTECTED} ORDER BY position")
        return ((row[0], _entry(row[1:])) for row in rows)

    def pairs(self, only_changed: bool) -> Iterator[Pair]:
        for row in self._run(f"{_BOTH} WHERE {_DIFFER}" if only_changed else _BOTH):
            yield Pair(row[0], _entry(row[1:7]), None if row[7] is None else _entry(row[7:]))


_Row = tuple[bytes, int, int, int, int | str, int]
_FITS = range(-(1 << 63), 1 << 63)  # a number of SQLite; some files claim times that are centuries away


def _row(entry: Entry) -> _Row:
    name, is_folder, size, permissions, modified, changed = entry
    return (
        name_to_bytes(name),
        int(is_folder),
        size,
        permissions,
        modified if modified in _FITS else str(modified),
        changed,
    )


def _entry(row: _Row) -> Entry:
    name, is_folder, size, permissions, modified, changed = row
    try:
        return Entry(name_from_bytes(name), bool(is_folder), size, permissions, int(modified), changed)
    except (TypeError, ValueError, AttributeError):
        raise sqlite3.DataError("an impossible entry") from None
