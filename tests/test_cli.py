"""The command tree, and its help."""

import re

import pytest
from helpers import ROOT
from transcripts import Example, commands_in, run_examples

from agc.cli import cli as tree

# The files that the examples in the help take for granted.
SAMPLES = "mkdir photos letters backups; seq 9999 | tee photo.jpg photos/cat.jpg > letters/first.txt"
CAPTURE = "head -c 1880 photo.jpg | agc encode --raw -c dvb > capture.bin"
ROTTEN = "agc encode < photo.jpg | agc corrupt --rate 0.02 --seed 1 > rotten.agc"
PREPARATIONS = {
    "": [CAPTURE],
    "corrupt": ["agc encode photo.jpg"],
    "decode": [CAPTURE, ROTTEN],
    "identify": [CAPTURE, "od -An -v -tx1 -w204 capture.bin > words.txt"],
    "join": ["agc split photo.jpg -o shards"],
    "repair": ["agc protect photos", ROTTEN],
    "verify": ["agc protect photos", "agc encode photo.jpg -o backups"],
}


@pytest.mark.parametrize("command", ["", *tree.commands])
def test_help_fits_a_terminal_and_the_manual_has_every_option(cli, command, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    text, manual = cli(f"{command} --help").text, (ROOT / "docs" / "commands.md").read_text()
    assert max(map(len, text.splitlines())) <= 80
    assert [option for option in re.findall("--[a-z-]+", text) if option not in manual] == []


@pytest.mark.parametrize("command", tree.commands)
def test_options_of_a_command_have_different_names(command):
    names = [parameter.name for parameter in tree.commands[command].params]
    assert len(set(names)) == len(names)


def test_misspelt_command_gets_one_line(cli):
    assert cli("decod").refused("decod")


def test_help_lists_every_command(cli):
    assert sorted(re.findall(r"^  ([a-z]+)  +[A-Z]", cli("--help").text, re.MULTILINE)) == sorted(tree.commands)


@pytest.mark.parametrize("command", ["", *tree.commands])
def test_examples_in_the_help_work(cli, command, tmp_path, monkeypatch):
    monkeypatch.setattr("agc.api.cache._run", lambda job: None)  # its jobs start dozens of processes
    lines = commands_in(tree.commands.get(command, tree).help)
    assert any(f"agc {command}" in line for line in lines)
    examples = [Example(line) for line in [SAMPLES, *PREPARATIONS.get(command, []), *lines]]
    for example, (printed, status) in zip(examples, run_examples(examples, cli, tmp_path), strict=True):
        assert status == 0, f"$ {example.command}\n{printed}"


@pytest.mark.parametrize("command", ["", *tree.commands])
def test_examples_in_the_help_hold_no_shell_patterns(command):
    for line in commands_in(tree.commands.get(command, tree).help):
        assert not re.search(r"[?*\[{$]", re.sub("'[^']*'", "", line))
