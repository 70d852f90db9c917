"""What is written, and what is never replaced."""

import json
import os
import stat
from pathlib import Path

import pytest
from commands.samples import DATA, RS


@pytest.mark.parametrize(
    "line",
    ["encode photo", "decode photo.agc", "corrupt photo --rate 0.1 -o photo.agc", "verify photo.agc --report photo"],
)
def test_nothing_is_overwritten_without_force(cli, photo, line):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert cli(line).refused("exists", "--force")
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
    assert cli(line, "--force").status == 0


@pytest.mark.parametrize(
    "line", ["corrupt photo --rate 0.1 -o photo", "encode photo -o ./photo", "encode photo --report photo"]
)
def test_input_is_never_replaced(cli, photo, line):
    assert cli(line, "--force").refused("input")
    assert Path("photo").read_bytes() == DATA


def test_output_keeps_permissions(cli, photo):
    photo.chmod(0o640)
    cli("decode photo.agc -o copy")
    assert stat.S_IMODE(os.stat("copy").st_mode) == 0o640


@pytest.mark.parametrize("name", ["{}", "link", "hard"])
@pytest.mark.parametrize(
    ("line", "victim"),
    [
        ("verify --report", "photo.agc"),
        ("decode -o", "photo.agc"),
        ("decode photo.agc --erasure-map map -o", "map"),
        ("verify photo.agc --erasure-map map --report", "map"),
        (f"decode {RS} words --erasure-map map -o", "map"),
        ("encode --files-from list --report", "list"),
        ("encode --files-from - --report", "list"),
        (f"corrupt {RS} --erasures 1 --erasure-map", "words"),
    ],
)
def test_nothing_that_is_read_is_replaced_under_any_name(cli, photo, line, victim, name):
    for path, content in (("map", b"0 1\n"), ("list", b"photo\n"), ("words", bytes(7))):
        Path(path).write_bytes(content)
    os.symlink(victim, "link")
    os.link(victim, "hard")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    with open(victim) as redirected:
        assert cli(line, name.format(victim), "-f", stdin=redirected).refused("is an input")
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_partial_result_spares_the_erasure_map_and_folders(cli, photo):
    photo.write_bytes(photo.read_bytes()[:30_000])
    Path("out.partial").write_text("0 30000\n")
    Path("out.partial.1").mkdir()
    assert cli("decode photo.agc -f -o out --erasure-map out.partial").status == 1
    assert Path("out.partial").read_text() == "0 30000\n" and Path("out.partial.2").exists()


def test_erasure_map_and_words_do_not_share_a_file(cli):
    assert cli(f"corrupt {RS} --erasures 1 -f --erasure-map out -o out", stdin=bytes(7)).refused("two results")


@pytest.fixture
def log(cli):
    """A descriptor as a shell leaves it after 3>> log."""
    Path("log").write_text("before\n")
    with open("log", "a") as file:
        os.set_inheritable(file.fileno(), True)
        yield file.fileno()


@pytest.mark.parametrize("force", ["", "-f"])
@pytest.mark.parametrize("name", ["/dev/fd/{}", "/proc/self/fd/{}", "link"])
def test_descriptor_is_written_where_it_stands(cli, log, name, force):
    os.symlink(f"/dev/fd/{log}", "link")
    assert cli(f"encode {RS} --hex {force} -o", name.format(log), stdin="2 7 3").status == 0
    os.write(log, b"after\n")
    assert Path("log").read_text() == "before\n2 7 3 3 6 7 6\nafter\n"


def test_descriptor_of_an_input_or_of_agc_itself_is_refused(cli, log):
    assert cli(f"encode log -o /dev/fd/{log}").refused("is an input")
    os.set_inheritable(log, False)
    assert cli(f"encode -f -o /dev/fd/{log}").refused("descriptor")
    assert Path("log").read_text() == "before\n"


@pytest.mark.parametrize("letter", ["n", "é"])
def test_long_name_past_repair_is_saved_under_a_shorter_one(cli, photo, letter):
    name = letter * ((os.pathconf(".", "PC_NAME_MAX") - len(".agc")) // len(letter.encode()))
    Path(f"{name}.agc").write_bytes(photo.read_bytes()[:30_000])
    for ending in (".partial", ".partial.1"):
        ran = cli("decode --json", f"{name}.agc")
        saved = json.loads(ran.out)["output"]
        assert ran.status == 1 and saved.endswith(ending) and Path(saved).stat().st_size == len(DATA)


def test_long_names_stay_apart_when_shortened(cli):
    length = os.pathconf(".", "PC_NAME_MAX")
    names = [f"{middle}{'n' * 25}.txt".rjust(length, "n") for middle in "ab"]
    for name in names:
        Path(name).write_text(name)
    ran = cli("encode", *names)
    assert ran.status == 0 and "too long" in ran.err
    assert sorted(cli("decode -o -", path).text for path in Path().glob("*.txt.agc")) == names


def test_long_name_that_the_user_chose_is_refused(cli):
    assert cli("encode -o", "n" * 2000).refused("shorter name")
    assert os.listdir() == []
