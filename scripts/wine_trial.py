"""Try agc on Windows, and between Windows and this system. scripts/wine runs this.

Each step is a function that starts in an empty directory. `windows` and `linux` run a command there and check its
exit status, and the step checks the files from this side.
"""

import json
import os
import random
import shutil
import stat
import subprocess
import sys
import tempfile
import traceback
from pathlib import Path

WINE = str(Path(__file__).resolve().with_name("wine"))
LONG_AGO = 1_600_000_000_123_456_789  # nanoseconds, which Windows rounds to a hundred
STEPS = {}


def step(function):
    STEPS[function.__name__] = function
    return function


def run(command, status, data):
    done = subprocess.run(command, input=data, capture_output=True, timeout=600)
    said = done.stderr.decode(errors="replace")
    assert done.returncode == status, f"{command[1:]} ended in {done.returncode}:\n{done.stdout[-2000:]}\n{said}"
    assert "internal error" not in said, said
    return done


def windows(*words, status=0, data=b""):
    return run([WINE, "agc", *words], status, data)


def linux(*words, status=0, data=b""):
    return run([sys.executable, "-m", "agc", *words], status, data)


def windows_python(program):
    return run([WINE, "python", "-c", program], 0, b"")


def noise(size, seed=0):
    return random.Random(seed).randbytes(size)


def make_set(*more_names):
    """Make the directory `set`, with so much beside its small files that all of those may be lost."""
    names = ["a.bin", "tool.exe", "read-only", "sub/deep/b.bin", "sub/Grüße 日本 🙂.txt", *more_names]
    for number, name in enumerate(["large", *names]):
        path = Path("set", name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(b"\r\n\x1a\n" + noise(5000 if number else 3_000_000, name.encode(errors="replace")))
        os.utime(path, ns=(LONG_AGO, LONG_AGO + number * 10**10))
    os.chmod("set/read-only", 0o444)
    os.chmod("set/a.bin", 0o600)
    return snapshot()


def snapshot(top="set"):
    """Return what Windows can keep of each file: its bytes, its time, and whether it may be written."""
    files = {path: path.stat() for path in Path(top).rglob("*") if path.is_file()}
    return {
        str(path.relative_to(top)): (path.read_bytes(), status.st_mtime_ns // 100, status.st_mode & stat.S_IWUSR)
        for path, status in files.items()
    }


def rot(path, start=100, end=200, new=bytes(100)):
    """Put other bytes in the place of some, and keep the time."""
    path, before = Path(path), os.stat(path)
    data = path.read_bytes()
    path.chmod(0o600)
    path.write_bytes(data[:start] + new + data[end:])
    path.chmod(before.st_mode)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def damage_set():
    rot("set/large", 70_000, 70_010, b"")
    rot("set/read-only")
    rot("set/a.bin")
    os.rename("set/tool.exe", "set/sub/moved.exe")
    shutil.rmtree("set/sub/deep")
    os.remove("set/sub/Grüße 日本 🙂.txt")
    return snapshot()


def failures_in(done):
    """Return the error of each file that has one, from the output of --json."""
    return {
        record["file"]: record["error"] for record in map(json.loads, done.stdout.splitlines()) if record.get("error")
    }


@step
def groups():
    good = make_set()
    windows("protect", "set", "--group-size", "1M", "--overhead", "100%")
    shutil.copytree("set", "backup/set")
    rot("set.agp/000002.agp")
    rot("set/large", 0, 2_000_000, bytes(2_000_000))
    os.rename("set/tool.exe", "set/sub/moved.exe")
    damaged = snapshot()
    windows("repair", "set", "--from", "backup")
    assert snapshot() == good
    windows("repair", "--undo", "set")
    assert snapshot() == damaged
    linux("repair", "set", "--from", "backup")
    for number, (writer, reader) in enumerate([(linux, windows), (windows, linux)]):
        Path("set/new").write_bytes(noise(9000, number))
        writer("protect", "--update", "set")
        reader("verify", "set", "--deep")
    windows("repair", "--undo", "set")
    windows("verify", "set", "--only", "new", status=4)
    windows("verify", "set", "--oldest", "100%", status=4)


@step
def repair_and_undo():
    good = make_set()
    windows("protect", "set/")
    damaged = damage_set()
    assert "Grüße 日本 🙂" in windows("verify", "set.agp", status=3).stdout.decode()
    windows("repair", "set.agp", "-o", "copy")
    assert snapshot("copy/set") == good and snapshot() == damaged
    windows("repair", "set.agp")
    assert snapshot() == good
    windows("repair", "--undo", "set.agp")
    assert snapshot() == damaged
    windows("repair", "set", "--only", "sub\\deep\\*.bin")
    assert snapshot() == damaged | {"sub/deep/b.bin": good["sub/deep/b.bin"]}


@step
def side_file_itself():
    make_set()
    windows("protect", "set")
    side_file = Path("set.agp")
    good = side_file.read_bytes()
    side_file.chmod(0o444)
    for new in (bytes(100), b""):  # the first is mended in place, and the second replaces the open file
        rot(side_file, 9000, 9100, new)
        damaged = side_file.read_bytes()
        windows("repair", "set.agp")
        assert side_file.read_bytes() == good and not side_file.stat().st_mode & stat.S_IWUSR
    windows("repair", "--undo", "set.agp")
    assert side_file.read_bytes() == damaged
    assert sorted(os.listdir()) == ["set", "set.agp", "set.agp.undo"]


def exchange(maker, user):
    good = make_set()
    maker("protect", "set")
    user("verify", "set.agp")
    damage_set()
    user("repair", "set.agp")
    assert snapshot() == good
    maker("verify", "set.agp")
    old = Path("set.agp").read_bytes()
    Path("set/new").write_bytes(noise(999))
    user("protect", "--update", "set.agp")
    assert b"set/new" in maker("verify", "set.agp", "--only", "new", "--json").stdout
    maker("repair", "--undo", "set.agp")
    assert Path("set.agp").read_bytes() == old


@step
def from_linux_to_windows():
    exchange(linux, windows)


@step
def from_windows_to_linux():
    exchange(windows, linux)
    assert not any(path.stat().st_mode & stat.S_IWOTH for path in Path("set").rglob("*"))


@step
def impossible_names():
    names = ["C:x", "..\\..\\out", "a.bin:stream", "NUL", "con.txt", "dot.", "space ", "why?", "tab\t", "aux/in"]
    names.append(os.fsdecode(b"caf\xe9"))
    good = make_set(*names)
    linux("protect", "set")
    for name in names:
        os.remove(f"set/{name}")
    os.rmdir("set/aux")
    damage_set()
    for top, options in (("copy/set", ["-o", "copy"]), ("set", [])):
        failures = failures_in(windows("repair", "set.agp", "--json", *options, status=2))
        assert len(failures) == len(names) + 1, failures  # and the folder aux
        assert all("on Windows there can be no name" in error for error in failures.values()), failures
        assert snapshot(top) == {name: file for name, file in good.items() if name not in names}
    assert sorted(os.listdir()) == ["copy", "set", "set.agp", "set.agp.undo"]
    linux("repair", "set.agp")
    assert snapshot() == good
    said = windows("repair", "--undo", "set.agp", status=2).stderr  # the record from Linux has those names
    assert said.count(b"there can be no name") == len(names) and snapshot() == good, said


@step
def link_on_the_way():
    """Wine shows a symbolic link to a directory as a reparse point."""
    good = make_set()
    linux("protect", "set")
    shutil.rmtree("set/sub/deep")
    os.mkdir("outside")
    os.symlink("../../outside", "set/sub/deep")
    rot("set/a.bin")
    assert "set/sub/deep/b.bin" in failures_in(windows("repair", "set.agp", "--json", status=2))
    assert not os.listdir("outside") and snapshot()["a.bin"] == good["a.bin"]


@step
def long_paths():
    name = "/".join(["x" * 100] * 4)
    good = make_set(name)
    windows("protect", "set")
    shutil.rmtree("set/" + "x" * 100)
    windows("repair", "set")
    assert snapshot() == good


@step
def locks():
    """A repair waits for whoever holds its side file or its base."""
    good = make_set()
    linux("protect", "set")
    for held in ("set.agp", "."):
        rot("set/a.bin")
        windows_python(f"""if True:
            import threading, agc
            from agc.io.system import locked
            waits = threading.Event()
            def progress(phase, done, total):
                if phase.startswith("waiting"):
                    waits.set()
            repair = threading.Thread(target=agc.repair, args=["set.agp"], kwargs=dict(progress=progress))
            with locked({held!r}, True, waits.set), locked({held!r}, True, waits.set):
                assert not waits.is_set()
                repair.start()
                assert waits.wait(120)
                repair.join(1)
                assert repair.is_alive()
            repair.join()
        """)
        assert snapshot() == good


@step
def containers():
    data = b"\r\n\x1a\n" + noise(300_000)
    Path("Grüße.bin").write_bytes(data)
    os.chmod("Grüße.bin", 0o444)
    windows("encode", "*.bin")
    container = Path("Grüße.bin.agc")
    good = container.read_bytes()
    assert good == linux("encode", "Grüße.bin", "-o", "-").stdout
    windows("corrupt", container, "--rate", "0.001", "--seed", "1", "-o", "rotten.agc")
    windows("verify", "rotten.agc", status=3)
    windows("decode", "rotten.agc", "-o", "out")
    assert Path("out").read_bytes() == data
    windows("repair", "rotten.agc")
    assert Path("rotten.agc").read_bytes() == good
    assert sorted(os.listdir()) == ["Grüße.bin", "Grüße.bin.agc", "out", "rotten.agc"]


@step
def shards():
    data = b"\r\n\x1a\n" + noise(300_000)
    Path("Grüße.bin").write_bytes(data)
    windows("split", "Grüße.bin", "--data", "3", "--parity", "2", "-o", "set")
    good = {name: content for name, (content, _, _) in snapshot().items()}
    os.remove("set/Grüße.bin.00.ags")
    rot("set/Grüße.bin.01.ags", 9000, 9100)
    windows("verify", "set", status=3)
    assert windows("join", "set/*.ags", "-o", "-").stdout == data == linux("join", "set", "-o", "-").stdout
    windows("repair", "set")
    assert {name: content for name, (content, _, _) in snapshot().items()} == good


@step
def pipes():
    data = b"\r\n\x1a\n" + noise(300_000)
    container = windows("encode", "-", data=data).stdout
    assert linux("decode", "-", data=container).stdout == data == windows("decode", "-", data=container).stdout
    Path("data").write_bytes(data)
    windows("encode", "data", "-o", "NUL")
    windows_python("""if True:
        import sys
        from subprocess import DEVNULL, PIPE, Popen
        command = [sys.executable, "-m", "agc", "encode", "-q", "data", "-o", "-"]
        assert Popen(command, stdout=DEVNULL).wait() == 0
        run = Popen(command, stdout=PIPE, stderr=PIPE)
        run.stdout.read(10)
        run.stdout.close()
        ending = run.stderr.read(), run.wait()
        assert ending == (b"", 141), ending
    """)


@step
def other_commands():
    """These give the same output on both systems."""
    code = "rs:n=255,k=223"
    words = linux("encode", "--raw", "--hex", "-c", code, "-", data=noise(223 * 30).hex("\n", 223).encode()).stdout
    for command, data in (
        (f"encode --raw -c {code} -", noise(2230)),
        (f"decode --raw --hex -c {code} -", words.replace(b"\n", b"\r\n")),
        ("identify -", words),
        ("encode --device rs41 -", noise(264)),
        ("devices cdrom", b""),
        ("params hermitian:q=2", b""),
        ("points hermitian:q=2 --plot", b""),
    ):
        assert windows(*command.split(), data=data).stdout == linux(*command.split(), data=data).stdout, command
    simulate = ["simulate", "-c", code, "--errors", "17", "--trials", "20", "--seed", "1", "--json"]
    assert json.loads(windows(*simulate).stdout)["failures"] == 20  # one error more than it corrects
    assert b"kernels" in windows("cache").stdout


def main(names):
    if unknown := set(names) - STEPS.keys():
        sys.exit(f"there is no step {min(unknown)}; choose among {', '.join(STEPS)}")
    failed = False
    for name in names or STEPS:
        with tempfile.TemporaryDirectory() as folder:
            os.chdir(folder)
            try:
                STEPS[name]()
                print(f"{name}: passed", flush=True)
            except Exception:
                failed = True
                print(f"{name}: FAILED\n{traceback.format_exc()}", flush=True)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
