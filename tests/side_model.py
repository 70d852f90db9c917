"""A model of safe repair: seeded sequences of what people do, mixed with rot, repairs, updates and undos.

The model keeps its own account of what is protected and what has rotted, and checks each run of agc against that.
"""

import errno
import io
import itertools
import os
import re
import shlex
import shutil
from collections import Counter
from contextlib import contextmanager, redirect_stderr, suppress
from pathlib import Path
from random import Random
from typing import NamedTuple

import agc
from agc import cli
from agc.formats.side_file import restore

CODE = "rs:n=40,k=24,field=256"  # it covers about a third, so that some sequences go past repair
SECOND = 10**9
SIZES = [0, 1, 700, 700, 700, 4096, 9000, 9000, 30_000, 70_000, 140_000]
WRITING = ["pwrite", "ftruncate", "posix_fallocate", "rename", "replace", "mkdir", "link", "unlink", "rmdir", "utime"]
NEEDING_ROOM = ["pwrite", "ftruncate", "posix_fallocate", "rename", "mkdir"]
KILLED = 9


class File(NamedTuple):
    content: bytes | None  # None for a folder
    time: int | None


@contextmanager
def replaced(module, **values):
    former = {name: getattr(module, name) for name in values}
    vars(module).update(values)
    try:
        yield
    finally:
        vars(module).update(former)


def stopping(names, last_step, stop):
    """From this step on, each of these calls of the system meets `stop` first."""
    steps = itertools.count()

    def watched(real):
        def step(*arguments, **options):
            if next(steps) >= last_step:
                stop()
            return real(*arguments, **options)

        return step

    return replaced(os, **{name: watched(getattr(os, name)) for name in names if hasattr(os, name)})


def fill_the_disk():
    raise OSError(errno.ENOSPC, "No space left on device")


class Model:
    """Works in the current folder, which must be empty. `seen` counts what happened."""

    def __init__(self, seed, is_grouped):
        self.random = Random(seed)
        self.seen = Counter()
        self.log = []
        self.fraction = self.random.choice([0, 0, 123_456_789])
        self.now = 1_700_000_000 * SECOND + self.fraction
        self.rotten = {}  # by content: the content that it was before any rot
        self.edits = set()  # contents that were written with a new time
        self.runs = {}  # by the path of an undo record: the states before and after, and what was protected
        Path("outside").mkdir()
        for number in range(self.random.randint(2, 9)):
            self.add(f"p/{self.random.choice(['', 'trip/', 'trip/day/'])}img{number}")
        self.now += 1000 * SECOND
        agc.protect("p", code=CODE, group_size=self.random.choice([1 << 16, 1 << 17]) if is_grouped else None)
        self.protected = self.files()

    def run(self, steps):
        people = [self.edit, self.edit_in_secret, self.add, self.delete, self.rename, self.sort, self.move_over]
        people += [self.swap, self.link, self.link_from_outside, self.copy_without_times, self.change_case]
        mishaps = [self.rot, self.rot, self.rot, self.rot, self.rot_the_side_file]
        mishaps += [self.lose_the_catalogue] if os.path.isdir("p.agp") else []
        runs = [self.repair, self.repair, self.repair, self.stopped_repair, self.update, self.update, self.undo]
        largest_copy = self.random.choice([0, restore._LARGEST_COPY])
        with replaced(restore, _LARGEST_COPY=largest_copy), replaced(os, fsync=lambda descriptor: None):
            for _ in range(steps):
                act = self.random.choice(self.random.choices([people, mishaps, runs], [4, 2, 3])[0])
                self.log.append(act.__name__)
                if act in runs:
                    act()
                elif self.files() or act == self.add:
                    with suppress(OSError):  # such as a link on a file system that has none
                        act()
            self.update()

    # Looking.

    def state(self):
        found = {}
        for folder, folders, names in os.walk("."):
            folders[:] = [name for name in folders if name not in ("p.agp.undo", "recovered", "unfinished")]
            found |= {os.path.relpath(os.path.join(folder, name)): File(None, None) for name in folders}
            for path in (
                Path(folder, name) for name in names if not re.match(r"\.agc-.*(tmp|journal)|catalogue", name)
            ):
                found[str(path)] = File(path.read_bytes(), path.stat().st_mtime_ns if path.suffix != ".agp" else None)
        return found

    def files(self):
        return {name: file for name, file in self.state().items() if name.startswith("p/") and file.content is not None}

    def pick(self):
        name = self.random.choice(sorted(self.files()))
        self.log.append(f"  {name}")
        return Path(name)

    def new_name(self, leaf=None):
        folder = self.random.choice(["", "trip/", "sorted/", "sorted/best/"])
        path = Path(f"p/{folder}{leaf or f'new{len(self.log)}'}")
        path.parent.mkdir(parents=True, exist_ok=True)
        self.log.append(f"  to {path}")
        return path

    def stamp(self, path, step):
        self.now += step * SECOND
        os.utime(path, ns=(self.now, self.now))

    # What people do.

    def add(self, name=None):
        path = Path(name) if name else self.new_name()
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(self.random.randbytes(self.random.choice(SIZES)))
        self.stamp(path, self.random.choice([0, 0, 0, 1, 7]))  # a camera gives a burst one time

    def changed(self, content):
        at = self.random.randint(0, len(content))
        removed = self.random.choice([0, 0, 9, 9, 5000, len(content)])
        return content[:at] + self.random.randbytes(self.random.choice([9, 9, 6000])) + content[at + removed :]

    def write(self, path, content, keeps_time):
        time = path.stat().st_mtime_ns
        path.write_bytes(content)
        os.utime(path, ns=(time, time))
        if not keeps_time:
            self.stamp(path, 10)
            self.now += 10 * SECOND

    def edit(self):
        path = self.pick()
        self.write(path, self.changed(path.read_bytes()), keeps_time=False)
        self.edits.add(self.files()[str(path)])

    def edit_in_secret(self):
        path = self.pick()
        self.write(path, self.changed(path.read_bytes()), keeps_time=True)

    def delete(self):
        path = self.pick()
        if self.random.random() < 0.15 and path.parent != Path("p"):
            shutil.rmtree(path.parent)
        else:
            path.unlink()

    def rename(self):
        self.pick().rename(self.new_name())

    def sort(self):
        for _ in range(3):
            path = self.pick()
            if not (new_path := self.new_name(path.name)).exists():
                path.rename(new_path)

    def move_over(self):
        self.pick().replace(self.pick())

    def swap(self):
        one, other = self.pick(), self.pick()
        if one != other:
            one.rename("p/swapping")
            other.rename(one)
            Path("p/swapping").rename(other)

    def link(self):
        os.link(self.pick(), "outside/linking")
        try:
            os.replace("outside/linking", self.pick() if self.random.random() < 0.6 else self.new_name())
        finally:
            Path("outside/linking").unlink(missing_ok=True)

    def link_from_outside(self):
        os.link(self.pick(), f"outside/{len(self.log)}")

    def copy_without_times(self):
        self.now += 3600 * SECOND
        for name, file in self.files().items():
            os.unlink(name)
            Path(name).write_bytes(file.content)
            self.stamp(name, 0)
        self.now += 10 * SECOND

    def change_case(self):
        path = self.pick()
        path = path.parent if path.parent != Path("p") and self.random.random() < 0.5 else path
        path.rename(path.with_name("renaming")).rename(path.with_name(path.name.swapcase()))

    # What disks do.

    def rotted(self, content, hole=4096):
        at = self.random.randrange(len(content))
        return self.random.choice(
            [
                content[:at] + bytes([content[at] ^ 4]) + content[at + 1 :],
                content[:at] + bytes([content[at] ^ 4]) + content[at + 1 :],
                content[:at] + bytes(len(content[at : at + hole])) + content[at + hole :],
                content[:at] + content[at + 50 :],
            ]
        )

    def rot(self):
        path = self.pick()
        if content := path.read_bytes():
            self.write(path, self.rotted(content), keeps_time=True)
            if len(rotten := path.read_bytes()) > 20 and rotten != content:  # a shorter one may come about by chance
                self.rotten[rotten] = self.rotten.get(content, content), len(rotten) == len(content)

    def rot_the_side_file(self):
        if agc.verify("p.agp").side_file.state == "intact":  # twice may be too much for so small a one
            groups = sorted(Path("p.agp").glob("*.agp"))
            path = self.random.choice(groups) if groups else Path("p.agp")
            self.write(path, self.rotted(path.read_bytes(), hole=500), keeps_time=True)

    def lose_the_catalogue(self):
        Path("p.agp/catalogue").unlink()

    # What agc does.

    def repair_options(self):
        options = {"force": self.random.random() < 0.3}
        if self.random.random() < 0.25:
            options["only"] = "/" + self.random.choice(sorted({*self.protected, *self.files()}) or ["p"])
        self.log.append(f"  {options}")
        return options

    def repair(self):
        before, options = self.state(), self.repair_options()
        try:
            report = agc.repair("p.agp", **options)
        except agc.AgcError as error:
            assert "matches nothing" in str(error) and self.state() == before
            return
        self.seen["repairs that ended well" if report.ok else "repairs that left something"] += 1
        after = self.state()
        if report.ok:
            for each in report.files:
                if each.state != "new" and not each.is_folder:
                    assert Path(each.output or each.file).read_bytes() == self.protected[each.file].content, each
            if "only" not in options:
                assert {each.file for each in report.files} >= self.protected.keys()
        self.check_repair(before, after, options["force"])
        self.remember(report.undo_record, before, after, self.protected)

    def check_repair(self, before, after, may_revert):
        outside = [
            {name: file for name, file in each.items() if name.startswith("outside")} for each in (before, after)
        ]
        assert outside[0] == outside[1]
        if not may_revert:
            assert self.edits & set(before.values()) <= set(after.values()), "an edit with a new time was reverted"

    def stopped_repair(self):
        before, records = self.state(), self.records()
        options, last_step = self.repair_options(), self.random.randrange(40)
        if self.random.random() < 0.5:
            self.seen["repairs on a full disk"] += 1
            refusals = (agc.AgcError, OSError) if os.path.isdir("p.agp") else (agc.AgcError,)  # a catalogue needs room
            with suppress(*refusals), stopping(NEEDING_ROOM, last_step, fill_the_disk):
                agc.repair("p.agp", **options)
        elif (child := os.fork()) == 0:
            try:
                with stopping(WRITING, last_step, lambda: os._exit(KILLED)):
                    agc.repair("p.agp", **options)
            finally:
                os._exit(0)
        else:
            self.seen["repairs that were killed"] += os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == KILLED
        after = self.state()
        self.check_repair(before, after, options["force"])
        self.remember(next(iter(self.records() - records), None), before, after, self.protected, undoes=0.8)

    def records(self):
        return {str(path) for path in Path("p.agp.undo").glob("*") if path.name.isdigit()}

    def remember(self, record, before, after, protected, undoes=0.3):
        if record is None:
            assert after == before, "a change was made without a record"
            return
        self.runs[record] = before, after, protected
        if self.random.random() < undoes:
            self.log.append("  and undo")
            self.undo()

    def undo(self):
        now = self.state()
        try:
            undone = agc.repair("p.agp", undo=True)
        except agc.AgcError as error:
            assert "nothing" in str(error) and self.state() == now
            return
        before, after, protected = self.runs[undone.record]
        then = self.state()
        assert not undone.errors, undone
        self.seen["whole undos" if undone.ok else "undos that left a changed file"] += 1
        if now == after:
            assert undone.ok and then == before, undone
        known = {None} | {file.content for file in (*before.values(), *after.values(), *protected.values())}
        contents = {file.content for file in then.values()}
        for name, file in now.items():
            # Zeros at the end are also what a repair leaves that is killed while a file grows.
            if not name.startswith("p.agp") and file.content not in known and file.content.rstrip(b"\0") not in known:
                assert file.content in contents, f"{name} had changed since, and is lost"
            if name.startswith("outside"):
                assert then[name] == file
        if any(name.startswith("p.agp") for name in undone.put_back):
            self.protected = protected
        elif undone.put_back and undone.kept is None:
            taken = {name for name, file in self.protected.items() if now.get(name) == file and file[0] not in contents}
            if taken:
                copy = agc.repair("p.agp", output="recovered", only=["/" + name for name in taken])
                assert not copy.lost, "an undo took away what cannot be restored"
                shutil.rmtree("recovered")

    def update(self):
        """Follow the refusals, as a user would, until it works."""
        accept = []
        for _ in range(12):
            before = self.state()
            try:
                protected = agc.protect("p.agp", update=True, accept=accept)
            except agc.AgcError as error:
                message = str(error)
            else:
                return self.check_update(protected, before, accept)
            assert self.state() == before
            self.seen["refused updates"] += 1
            self.log.append(f"  {message}")
            commands = [shlex.split(command) for command in re.findall(r"agc ((?:repair|protect) [^;]*)", message)]
            can_repair = not re.search(r"past repair|nothing that|-o recovered", message)
            if len(commands) == 1 or (can_repair and self.random.random() < 0.7):
                self.follow_repair(commands[0], before)
            else:
                accept = commands[-1][4::2]
        raise AssertionError("the refusals lead nowhere")

    def follow_repair(self, command, before):
        self.seen["suggested repairs"] += 1
        records = self.records()
        with redirect_stderr(io.StringIO()) as said:
            status = cli.run(command)
        assert status in (0, 4) or "--only" not in command, said.getvalue()
        after = self.state()
        self.check_repair(before, after, "-f" in command)
        self.remember(next(iter(self.records() - records), None), before, after, self.protected, undoes=0)

    def check_update(self, protected, before, accept):
        self.seen["updates with --accept" if accept else "plain updates"] += 1
        old, new = self.protected, self.files()
        assert set(protected.added_files) == new.keys() - old.keys()
        assert set(protected.deleted_files) == old.keys() - new.keys()
        unseen = {name for name in new.keys() & old.keys() if new[name][0] != old[name][0]} - {*protected.edited_files}
        if protected.group_count:
            # Groups are not read if the listing shows no change. What they protect then stays, and a scrub finds it.
            assert all((len(new[name][0]), new[name].time) == (len(old[name][0]), old[name].time) for name in unseen)
            assert {file.file for file in agc.verify("p.agp").files if file.state != "intact"} == unseen
            new |= {name: old[name] for name in unseen}
        else:
            assert not unseen and agc.verify("p.agp").ok
        if not accept:
            self.check_no_rot_is_taken_in(old, new)
        self.protected = new
        if protected.undo_record is not None:
            self.remember(protected.undo_record, before, self.state(), old)
        else:
            assert old == new

    def check_no_rot_is_taken_in(self, old, new):
        """The evidence is the old time with the old size or name, or else intact files that all have other times."""
        contents = {file.content for file in new.values()}
        witnesses = [
            file.time == old[name].time for name, file in new.items() if name in old and file[0] == old[name][0]
        ]
        for name, file in new.items():
            original, has_its_size = self.rotten.get(file.content, (None, False))
            if original is None or original in contents or file.content in {each.content for each in old.values()}:
                continue
            for old_name in (old_name for old_name, each in old.items() if each.content == original):
                has_no_say = witnesses and not any(witnesses) and name == old_name
                is_alike = name == old_name or (has_its_size and len(file.content) == len(original))
                is_as_old = file.time == old[old_name].time
                hides_as_another = name != old_name and name in old and old[name].time == file.time
                assert not has_no_say and not (is_alike and is_as_old and not hides_as_another), f"rot in {name}"


def run_sequence(seed, is_grouped=False, steps=14):
    """Run one sequence in the current folder, and return the counts of what happened."""
    model = Model(seed, is_grouped)
    try:
        model.run(steps)
    except BaseException as error:
        error.add_note("\n".join([f"with seed {seed}:", *map(str, model.log)]))
        raise
    return model.seen
