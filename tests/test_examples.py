"""The scripts in examples/, and the commands in the README and the manual."""

import re
import shutil
import sys
import tomllib

import pytest
from helpers import ROOT, install_plugins, random_bytes, run_program

EXAMPLES = ROOT / "examples"
# Each script's arguments, and something that it must print.
EXPECTED = {
    "api.py": ([], "1000 words decoded"),
    "batch.sh": ([], "all restored"),
    "compare.sh": (["picture.svg", "2"], "rs:n=255,k=223"),
    "duursma.sh": ([], "2 0 1 3"),
    "kampf.sh": ([], "Delta_4 + a^14 Delta_3"),
    "lee.sh": ([], "1 2 3 4 5 6 7 8 0 1 2 3 4 5 6"),
    "matsumoto.sh": ([], "fast 4925"),
    "sarwate.sh": ([], "1 1\n1 1\n"),
    "standard.sh": ([], "\n142 164 186\n"),
    "table_5_2.py": (["5000"], "47   8"),
    "table_6_1.py": (["300"], "22/28/32  23   4.2e-03"),
    "table_6_2.py": ([], " 4    2             21.0             20"),
}


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


@pytest.mark.parametrize("name", EXPECTED)
def test_example(name, tmp_path):
    arguments, expected = EXPECTED[name]
    assert expected in run_program(
        [sys.executable if name.endswith(".py") else "bash", EXAMPLES / name, *arguments], tmp_path
    )


def test_every_example_is_run():
    assert {path.name for path in EXAMPLES.glob("*.*")} == {*EXPECTED, "pipeline.sh"}  # the demo runs that one


def test_readme(tmp_path):
    scripts, commands = blocks("README.md", "sh")
    assert [line.split()[0] for line in scripts.splitlines()] == ["scripts/demo", "scripts/test"]
    assert "restored byte for byte" in run_program([ROOT / "scripts" / "demo"], tmp_path, AGC_VENV=sys.prefix)
    (tmp_path / "photo.jpg").write_bytes(random_bytes(200_000))
    shutil.copytree(ROOT / "docs", tmp_path / "docs")
    printed = run_program(["bash", "-eo", "pipefail", "-c", commands], tmp_path)
    assert "2 7 3 3 6 7 6" in printed and "docs/format.md" in printed
    assert (tmp_path / "restored.jpg").read_bytes() == random_bytes(200_000)
    exec(*blocks("README.md", "python"), {})


def test_commands_in_the_manual(cli):
    for line in blocks("docs/choosing.md", "sh")[0].splitlines():
        assert cli(line.removeprefix("agc").partition("#")[0]).status == 0


@pytest.mark.parametrize("page", [ROOT / "README.md", *(ROOT / "docs").glob("*.md")], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        assert not anchor or f"# {anchor.replace('-', ' ')}\n" in path.read_text().lower(), anchor


def test_plugin_adds_a_curve(tmp_path):
    project = tomllib.loads((EXAMPLES / "plugin" / "pyproject.toml").read_text())["project"]
    plugins = install_plugins(tmp_path, (EXAMPLES / "plugin").glob("*.py"), project["entry-points"])
    script = """
        agc params quotient:q=5,e=3,k=30
        echo hello | agc encode -c quotient:q=5,e=3,G=30Q+2O,dual=1 | agc corrupt --errors 12 | agc decode
    """
    printed = run_program(["bash", "-eo", "pipefail", "-c", script], tmp_path, **plugins)
    assert "hello" in printed and "66, of which 1" in printed  # a maximal curve of genus 4: 25 + 1 + 2 * 4 * 5
