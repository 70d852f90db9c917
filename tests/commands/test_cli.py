"""The command tree, and its help."""

import re

import pytest
from helpers import ROOT

from agc.cli import cli as tree


@pytest.mark.parametrize("command", ["", *tree.commands])
def test_help_has_an_example_and_the_manual_has_every_option(cli, command):
    text, manual = cli(f"{command} --help").text, (ROOT / "docs" / "commands.md").read_text()
    assert f"Example:\n    agc {command}" in text
    assert [option for option in re.findall("--[a-z-]+", text) if option not in manual] == []


@pytest.mark.parametrize("command", tree.commands)
def test_options_of_a_command_have_different_names(command):
    names = [parameter.name for parameter in tree.commands[command].params]
    assert len(set(names)) == len(names)


def test_misspelt_command_gets_one_line(cli):
    assert cli("decod").refused("decod")


@pytest.mark.parametrize("command", ["", *tree.commands])
def test_examples_in_the_help_hold_no_shell_patterns(cli, command):
    examples = cli(f"{command} --help").text.partition("Example:")[2].partition("\n\n")[0]
    unquoted = re.sub("'[^']*'", "", examples)
    assert examples and not re.search(r"[?*\[{$]", unquoted)
