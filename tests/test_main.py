"""The real process: signals, full disks, closed pipes, the cache, and what start-up loads."""

import os
import resource
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from helpers import random_bytes

PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
ENCODE = ["agc", "encode", "-c", "rs:n=7,k=3", "--raw", "--hex"]


def encodes(environment):
    ran = subprocess.run(ENCODE, input=b"2 7 3", env=environment, **PIPES)
    return (ran.returncode, ran.stdout, ran.stderr) == (0, b"2 7 3 3 6 7 6\n", b"")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_signal_leaves_nothing_under_the_final_name(tmp_path, number):
    def allow_interrupt():  # a shell ignores it in background jobs
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(
        ["agc", "encode", "-o", tmp_path / "out"], stdin=subprocess.PIPE, preexec_fn=allow_interrupt, **PIPES
    ) as process:
        while not any(tmp_path.iterdir()):
            assert process.poll() is None
            time.sleep(0.05)
        process.stdin.write(b"some data")
        process.stdin.flush()
        process.send_signal(number)
        assert process.wait(60) == -number
        assert process.stderr.read().strip() == b""
    assert not (tmp_path / "out").exists()
    assert number == signal.SIGKILL or not any(tmp_path.iterdir())


def test_full_disk_leaves_nothing(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    ran = subprocess.run(
        ["agc", "corrupt", "--rate", "0", "-o", tmp_path / "out"], input=bytes(99_999), preexec_fn=limit, **PIPES
    )
    assert (ran.returncode, ran.stderr.count(b"\n")) == (2, 1) and b"free some space" in ran.stderr
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("arguments", [["corrupt", "--rate", "0"], ["params"]])
def test_closed_pipe_ends_quietly(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    ran = subprocess.run(["agc", *arguments], input=random_bytes(9999), stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (ran.returncode, ran.stderr) == (141, b"")


def test_binary_does_not_go_to_a_terminal():
    main, terminal = os.openpty()
    ran = subprocess.run(["agc", "encode"], input=b"data", stdout=terminal, stderr=subprocess.PIPE)
    os.close(main), os.close(terminal)
    assert ran.returncode == 2 and b"terminal" in ran.stderr


def test_cache_may_be_raced_damaged_or_unwritable(tmp_path):
    folder = tmp_path / "cache"
    environment = os.environ | {"AGC_CACHE_DIR": str(folder)}
    racers = [subprocess.Popen(ENCODE, stdin=subprocess.PIPE, env=environment, **PIPES) for _ in range(2)]
    for racer in racers:
        racer.stdin.write(b"2 7 3")
        racer.stdin.close()
    assert [(racer.stdout.read(), racer.stderr.read(), racer.wait()) for racer in racers] == [
        (b"2 7 3 3 6 7 6\n", b"", 0)
    ] * 2
    entries = sorted(folder.iterdir())
    assert len(entries) >= 3
    shutil.copy(entries[0], entries[1])
    entries[0].write_bytes(b"")
    for entry in entries[2:]:
        content = bytearray(entry.read_bytes())
        content[len(content) * 3 // 4] ^= 1
        entry.write_bytes(content)
    assert encodes(environment)
    assert encodes(os.environ | {"AGC_CACHE_DIR": str(entries[0] / "below a file")})


def loaded_by(*arguments, stdin=b""):
    script = "import sys; from agc.cli import run; assert not run(sys.argv[1:]); print(*sys.modules, file=sys.stderr)"
    return set(
        subprocess.run([sys.executable, "-c", script, *arguments], input=stdin, check=True, **PIPES)
        .stderr.decode()
        .split()
    )


def test_help_and_closed_forms_load_no_numerics():
    names = [
        "hermitian:q=16,k=3584",
        "suzuki:q=32,k=500",
        "gs:q=4,k=123",
        "klein:m=9,base=Q1",
        "rs:n=255,k=223",
        "ccsds",
        "golay",
        "pocsag",
        "qr:version=5,level=Q",
        "bch:n=63,t=5",
        "bch:n=127,g=0x4377",
        "bch:n=60,t=4,field=4",
        "rs:n=24,k=20,poly=0x11b,a=3",
    ]
    assert not {"numpy", "numba", "galois"} & (loaded_by("--help") | loaded_by("params", *names))
    assert "numpy" not in loaded_by("params", "--json", *names[:4], "hermitian:q=4,m=37,dual=1")


def test_warm_run_loads_neither_galois_nor_numba(cli):
    container = cli("corrupt --rate 0.02", stdin=cli("encode", stdin=random_bytes(9000)).out).out
    cli("decode", stdin=container)
    assert not {"galois", "numba"} & loaded_by("decode", stdin=container)


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("encode -c her", "hermitian:q=16,k=3584"),
        ("params ccs", "ccsds-conventional"),
        ("decode --decoder vo", "voting"),
    ],
)
def test_shell_completion(typed, offered):
    environment = {
        "_AGC_COMPLETE": "bash_complete",
        "COMP_WORDS": f"agc {typed}",
        "COMP_CWORD": str(len(typed.split())),
    }
    assert (
        f"plain,{offered}"
        in subprocess.run(["agc"], env=os.environ | environment, check=True, **PIPES).stdout.decode().split()
    )


def test_output_to_a_device(cli):
    assert cli("encode -o", os.devnull, stdin=b"data").status == 0
    assert Path(os.devnull).is_char_device()


def test_closed_standard_streams(cli):
    Path("file").write_text("data")
    assert subprocess.run("agc encode file >&- 2>&- && agc verify -q file.agc", shell=True).returncode == 0
    ran = subprocess.run("agc decode file.agc -o - >&-", shell=True, **PIPES)
    assert (ran.returncode, ran.stderr.count(b"\n")) == (2, 1)


def test_galois_has_nowhere_to_cache():
    """As in a read-only installation with a read-only home."""
    script = (
        "from numba.core import caching; caching.CacheImpl._locator_classes = []; import agc; "
        "assert agc.code('rs:n=7,k=3').encode([2, 7, 3]).tolist() == [2, 7, 3, 3, 6, 7, 6]"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_output_that_does_not_block_is_waited_for(unbuffered):
    command = ["agc", "params", "--json", *["rs:n=7,k=3"] * 30]
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    filling = os.write(writer, bytes(1 << 20))
    # The child says when it has found the pipe full, so that nothing here depends on time.
    script = (
        "import os, select; from agc.__main__ import main; wait = select.select; "
        "select.select = lambda *lists: (os.write(2, b'.'), wait(*lists)); main()"
    )
    environment = os.environ | {"PYTHONUNBUFFERED": unbuffered}
    with subprocess.Popen(
        [sys.executable, "-c", script, *command[1:]], stdout=writer, stderr=subprocess.PIPE, env=environment
    ) as process:
        os.close(writer)
        first_sign = process.stderr.read(1)
        with open(reader, "rb") as pipe:
            printed = pipe.read()[filling:]
    assert (first_sign, process.returncode, printed.count(b"\n")) == (b".", 0, 30)


@pytest.mark.parametrize("redirection", ["2>/dev/full", "2>&-", "2</dev/null", "<&- >&- 2>&-"])
def test_status_does_not_depend_on_standard_error(cli, redirection):
    Path("in").mkdir()
    Path("in", "file").write_text("data")
    os.mkfifo("in/skipped")
    assert subprocess.run(f"agc encode -r in {redirection}", shell=True).returncode == 0
    assert subprocess.run(f"agc params nonsense {redirection}", shell=True).returncode == 2


def test_logs_are_appended_to_and_inputs_are_not(cli):
    for name in ("out", "err", "file"):
        Path(name).write_text("2 7 3\n")
    encode = " ".join(ENCODE)
    line = f"{encode} file -qf -o /dev/stdout --report /dev/stderr >> out 2>> err && {encode} file >> file"
    ran = subprocess.run(line, shell=True, **PIPES)
    assert Path("out").read_text() == "2 7 3\n2 7 3 3 6 7 6\n"
    assert Path("err").read_text().startswith('2 7 3\n{"file"')
    assert ran.returncode == 2 and b"leads to an input" in ran.stderr and Path("file").read_text() == "2 7 3\n"


@pytest.mark.parametrize(("bug", "debug"), [("1 / 0", ""), ("1 / 0", "1"), ("input()", "")])
def test_bug_ends_in_status_2(bug, debug):
    script = f"from agc import __main__, commands; import agc.commands.params; commands.params.run = lambda _: {bug}"
    command = [sys.executable, "-c", f"{script}\n__main__.main()", "params"]
    ran = subprocess.run(command, input=b"", env=os.environ | {"AGC_DEBUG": debug}, **PIPES)
    assert ran.returncode == 2 and (b"Traceback" in ran.stderr) == bool(debug)
    assert debug or (b"AGC_DEBUG=1" in ran.stderr and b"\n" not in ran.stderr.strip())
