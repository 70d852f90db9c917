"""The scripts in examples/, and the commands in the README and the manual."""

import re
import sys
import tomllib

import pytest
from helpers import ROOT, install_plugins, run_program
from transcripts import Example, examples_on, lines_that_nothing_runs, python_on, run_examples, run_python, texts_on

EXAMPLES = ROOT / "examples"
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
# Each script's arguments, and something that it must print.
EXPECTED = {
    "api.py": ([], "1000 words decoded"),
    "batch.sh": ([], "all restored"),
    "compare.sh": (["picture.svg", "2"], "rs:n=255,k=223"),
    "duursma.sh": ([], "2 0 1 3"),
    "error_rates.sh": (["picture.svg", "1"], "rs:n=15,k=9,extend=1, decoder auto"),
    "kampf.sh": ([], "Delta_4 + a^14 Delta_3"),
    "lee.sh": ([], "1 2 3 4 5 6 7 8 0 1 2 3 4 5 6"),
    "matsumoto.sh": ([], "fast 4925"),
    "sarwate.sh": ([], "1 1\n1 1\n"),
    "standard.sh": ([], "\n142 164 186\n"),
    "table_5_2.py": (["5000"], "47   8"),
    "table_6_1.py": (["300"], "22/28/32  23   4.2e-03"),
    "table_6_2.py": ([], " 4    2             21.0             20"),
}


def anchors_of(page):
    headings = re.findall("^#+ (.*)", page.read_text().lower(), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("name", EXPECTED)
def test_example(name, tmp_path):
    arguments, expected = EXPECTED[name]
    assert expected in run_program(
        [sys.executable if name.endswith(".py") else "bash", EXAMPLES / name, *arguments], tmp_path
    )


def test_every_example_is_run():
    assert {path.name for path in EXAMPLES.glob("*.*")} == {*EXPECTED, "pipeline.sh"}  # the demo runs that one


def test_demo(tmp_path):
    assert "restored byte for byte" in run_program([ROOT / "scripts" / "demo"], tmp_path, AGC_VENV=sys.prefix)


@pytest.mark.parametrize("page", [page for page in PAGES if examples_on(page)], ids=lambda page: page.name)
def test_examples_print_what_the_page_shows(page, cli, tmp_path):
    examples = examples_on(page)
    for example, (printed, status) in zip(examples, run_examples(examples, cli, tmp_path), strict=True):
        assert example.matches(printed, status), f"$ {example.command}\n{printed}"


def test_a_wrong_example_would_be_noticed(cli, tmp_path):
    example = Example("echo 2 7 3 | agc encode -c rs:n=7,k=3 --raw --hex", "2 7\n3 ... 6")
    (printed, _), (_, status) = run_examples([example, Example("agc params nothing | cat")], cli, tmp_path)
    assert example.matches(printed, 0) and not example.matches(printed + "0", 0)
    assert status == 2 and not example.matches(printed, status)


@pytest.mark.parametrize("page", [page for page in PAGES if python_on(page)], ids=lambda page: page.name)
def test_python_does_what_the_page_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    complaints = run_python(page)
    assert not complaints, complaints


def test_wrong_python_would_be_noticed(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("```python\nn = 7\n```\n```pycon\n>>> k = n - 4\n```\n```pycon\n>>> k\n4\n```\n")
    assert "Expected:\n    4\nGot:\n    3" in run_python(page)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_example_on_a_page_is_run(page):
    assert lines_that_nothing_runs(page) == []


@pytest.mark.parametrize("line", ["agc params", "cat a | agc decode", "A=1 agc -h", "$ ls", "import agc", ">>> 1"])
@pytest.mark.parametrize("form", ["```sh\n{}\n```\n", "```\n{}\n```\n", "Text.\n\n    {}\n"])
def test_an_example_that_nothing_runs_would_be_noticed(line, form, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(form.format(line) + "```sh\npip install agc-codes\n```\n```console\n$ agc params\n```\n")
    assert [found.strip() for found in lines_that_nothing_runs(page)] == [line]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        assert not anchor or anchor in anchors_of(path), anchor


@pytest.fixture
def plugins(tmp_path):
    project = tomllib.loads((EXAMPLES / "plugin" / "pyproject.toml").read_text())["project"]
    return install_plugins(tmp_path, (EXAMPLES / "plugin").glob("*.py"), project["entry-points"])


def test_plugin_adds_a_curve(plugins, tmp_path):
    script = """
        agc params quotient:q=5,e=3,k=30
        echo hello | agc encode -c quotient:q=5,e=3,G=30Q+2O,dual=1 | agc corrupt --errors 12 | agc decode
    """
    printed = run_program(["bash", "-eo", "pipefail", "-c", script], tmp_path, **plugins)
    assert "hello" in printed and "66, of which 1" in printed  # a maximal curve of genus 4: 25 + 1 + 2 * 4 * 5


def test_plugin_adds_the_decoder_of_the_manual(plugins, tmp_path):
    assert (
        texts_on(ROOT / "docs" / "extending.md", "python")[0] in (EXAMPLES / "plugin" / "agc_exhaustive.py").read_text()
    )
    script = """
        agc params rs:n=7,k=3
        echo '2 7 0 3 6 ? 6' | agc decode -c rs:n=7,k=3 --raw --hex --decoder exhaustive
        agc simulate -c rs:n=7,k=3,interleave=2 --decoder exhaustive --errors 2 --trials 50 --json
        echo hello | agc encode -c rs:n=7,k=3 | agc corrupt --errors 2 | agc decode --decoder exhaustive
    """
    printed = run_program(["bash", "-eo", "pipefail", "-c", script], tmp_path, **plugins)
    for expected in ("tries every codeword", "\n2 7 3\n", '"failures": 0, "miscorrections": 0', "hello"):
        assert expected in printed
    conformance = ROOT / "tests" / "decoders" / "test_conformance.py"
    command = [sys.executable, "-m", "pytest", conformance, "-k", "exhaustive"]
    assert "1 passed" in run_program(command, tmp_path, **plugins)


@pytest.mark.parametrize("page", ["CONTRIBUTING.md", "docs/architecture.md", "docs/extending.md", "docs/algorithms.md"])
def test_source_files_that_a_page_names_exist(page):
    sources = [path.as_posix() for folder in ("agc", "tests") for path in (ROOT / folder).rglob("*.py")]
    for name in re.findall(r"`([\w/]+\.py)`", (ROOT / page).read_text()):
        assert any(source.endswith(f"/{name}") for source in sources), name
