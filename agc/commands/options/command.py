"""Joining a command to its options."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING, TypeVar

import click

if TYPE_CHECKING:
    from agc.commands.options.declaring import Options

Record = TypeVar("Record", bound="Options")


def command(tree: click.Group) -> Callable[[Callable[[Record], int]], click.Command]:
    """Add a function to the tree as the command of the same name. Its docstring is the help.

    For `def greet(options: GreetOptions)`, the options are the class GreetOptions in options/greet.py. That file is
    imported only when the command is used, so that no command's options slow the start of another.
    """

    def add(function: Callable[[Record], int]) -> click.Command:
        def options_class() -> type[Record]:
            module = import_module(f"agc.commands.options.{function.__name__}")
            return getattr(module, function.__annotations__["options"])

        def call(**values: object) -> int:
            return function(options_class()(values))

        added = _LazyCommand(function.__name__, function.__doc__, call, options_class)
        tree.add_command(added)
        return added

    return add


class _LazyCommand(click.Command):
    """A command that declares its parameters when click first asks for them."""

    def __init__(
        self, name: str, help: str | None, callback: Callable[..., int], options_class: Callable[[], type[Options]]
    ) -> None:
        super().__init__(name, help=help, callback=callback)
        self._options_class = options_class
        del self.params  # click has set an empty list, which would hide the property

    @cached_property
    def params(self) -> list[click.Parameter]:  # type: ignore[override]
        return self._options_class().parameters()
