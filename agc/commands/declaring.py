"""Each option is declared once, as an attribute of a class in the file of its command.

    # commands/greet.py
    class GreetOptions(CommandOptions):
        times = count("--times", metavar="N", help="How often to greet.").with_default(1)
        common = OptionGroup(Common)

    def run(options: GreetOptions) -> int: ...

    # cli.py
    @command(cli)
    def greet(options: GreetOptions) -> int: ...  # holds the help, and calls `run`

On the class, an attribute tells click what to parse. On an instance it is the parsed value, and mypy knows its type:
`options.times` is an int, and `options.common` is a Common. The help lists the options in the order of the attributes,
each under the last Heading before it. click knows an option by its attribute's name, so the names must differ
throughout a command and its groups.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING, Generic, TypeVar, cast

import click

from agc.support.errors import unknown

Value = TypeVar("Value")
Given = TypeVar("Given")
Record = TypeVar("Record", bound="CommandOptions")

if TYPE_CHECKING:
    from typing import TypeAlias, TypedDict, Unpack

    Completer: TypeAlias = Callable[[click.Context, click.Parameter, str], list[str]]

    class _Settings(TypedDict, total=False):
        """These are the keywords of click that agc uses."""

        callback: Callable[[click.Context, click.Parameter, str | None], object]
        default: str
        envvar: str
        help: str
        hidden: bool
        is_flag: bool
        metavar: str
        multiple: bool
        nargs: int
        shell_complete: Completer | None
        type: click.Choice[str] | click.IntRange | click.Path


# Nothing is checked here, so that a bad file fails by itself. The type only makes shells complete file names.
PATH = click.Path(readable=False)


class CommandOptions:
    """This is the base of a command's options, and of a group of them."""

    def __init__(self, values: Mapping[str, object]) -> None:
        """Take the values that click has parsed, by name."""
        for name, attribute in self._attributes().items():
            setattr(self, name, attribute.read(name, values))
        self.after_parsing()

    def after_parsing(self) -> None:
        """Refuse options that do not go together, and apply those that hold for the whole process."""

    @classmethod
    def outline(cls) -> list[click.Parameter | Heading]:
        return [part for name, attribute in cls._attributes().items() for part in attribute.declare(name)]

    @classmethod
    def _attributes(cls) -> dict[str, _Attribute[object]]:
        return {name: attribute for name, attribute in vars(cls).items() if isinstance(attribute, _Attribute)}


class _Attribute(ABC, Generic[Value]):
    @abstractmethod
    def declare(self, name: str) -> list[click.Parameter | Heading]:
        """Return what click must parse or show for an attribute of this name."""

    @abstractmethod
    def read(self, name: str, values: Mapping[str, object]) -> Value:
        """Return the attribute's value, out of all that click has parsed."""

    if TYPE_CHECKING:  # at run time, the instance's own value hides the attribute of the class

        def __get__(self, instance: CommandOptions, owner: type[CommandOptions]) -> Value: ...


class Option(_Attribute[Value]):
    """This is any option that click can parse. The functions below make the usual ones, and work out their types."""

    def __init__(self, *flags: str, **settings: Unpack[_Settings]) -> None:
        self._flags = flags
        self._settings = settings
        self._default: Value | None = None

    def with_default(self: Option[Given | None], default: Given) -> Option[Given]:
        """Return the same option, with this value in place of None when it is not given."""
        option: Option[Given] = Option(*self._flags, **self._settings)
        option._default = default
        return option

    def declare(self, name: str) -> list[click.Parameter | Heading]:
        return [click.Option([*self._flags, name], **self._settings)]

    def read(self, name: str, values: Mapping[str, object]) -> Value:
        value = values[name]
        return cast("Value", self._default if value is None else value)


class Argument(Option[Value]):
    """An argument stands on the command line by itself, without a flag."""

    def declare(self, name: str) -> list[click.Parameter | Heading]:
        return [click.Argument([name], **self._settings)]


class OptionGroup(_Attribute[Record]):
    """A group holds options that belong together. They stand in the help one by one, and arrive as one record."""

    def __init__(self, record_class: type[Record]) -> None:
        self._record_class = record_class

    def declare(self, name: str) -> list[click.Parameter | Heading]:
        return self._record_class.outline()

    def read(self, name: str, values: Mapping[str, object]) -> Record:
        return self._record_class(values)


class Heading(_Attribute[None]):
    """A heading is the title, in the help, of the options that follow it."""

    def __init__(self, title: str) -> None:
        self.title = title

    def declare(self, name: str) -> list[click.Parameter | Heading]:
        return [self]

    def read(self, name: str, values: Mapping[str, object]) -> None:
        return None


def flag(*flags: str, help: str) -> Option[bool]:
    return Option(*flags, is_flag=True, help=help)


def path(*flags: str, metavar: str = "FILE", help: str) -> Option[str | None]:
    return Option(*flags, type=PATH, metavar=metavar, help=help)


def repeated(flag: str, *, metavar: str, help: str) -> Option[tuple[str, ...]]:
    return Option(flag, multiple=True, metavar=metavar, help=help)


def count(*flags: str, least: int = 0, most: int | None = None, metavar: str, help: str) -> Option[int | None]:
    return Option(*flags, type=click.IntRange(least, most), metavar=metavar, help=help)


def parsed(
    flag: str, parse: Callable[[str], Value], *, metavar: str, help: str, complete: Completer | None = None
) -> Option[Value | None]:
    """Return an option whose text goes through `parse`, which raises a ValueError that says what is wrong."""

    def convert(context: click.Context, parameter: click.Parameter, text: str | None) -> Value | None:
        try:
            return None if text is None else parse(text)
        except ValueError as error:
            raise click.BadParameter(str(error)) from None

    return Option(flag, callback=convert, metavar=metavar, help=help, shell_complete=complete)


def choice(flag: str, choices: Sequence[str], *, help: str) -> Option[str]:
    """Return an option for one of these names, in any case. The first is the default; an error names the nearest."""

    def parse(text: str) -> str:
        if text.lower() not in choices:
            raise unknown(flag.removeprefix("--"), text, choices)
        return text.lower()

    help = f"{help} The choices are {listing(choices)}."
    return parsed(flag, parse, metavar="NAME", help=help, complete=completing(lambda: choices)).with_default(choices[0])


def listing(choices: Iterable[str]) -> str:
    """Return the names for the help, of which the first is the default."""
    default, *others = choices
    return f"{default} (default), {', '.join(others)}"


def completing(choices: Callable[[], Iterable[str]]) -> Completer:
    """Return a shell completer for names that are looked up only when a shell asks."""
    return lambda context, parameter, typed: [name for name in choices() if name.startswith(typed)]


def was_typed(name: str) -> bool:
    """Return whether the option with this attribute name stood on the command line, and was no default or variable."""
    return click.get_current_context().get_parameter_source(name) == click.core.ParameterSource.COMMANDLINE


# Joining a command to its options, and laying out the help.


_WIDEST_FLAGS = 21  # longer ones get a line of their own, which leaves most of 80 columns to the explanations


class Tree(click.Group):
    """This is a group whose help lists the commands by the job that they serve."""

    jobs: Sequence[tuple[str, Sequence[str]]]  # each heading, with the names of its commands

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.commands))
        for heading, names in self.jobs:
            with formatter.section(heading):
                formatter.write_dl([(name.ljust(width), _summary(self.commands[name])) for name in names])


def _summary(command: click.Command) -> str:
    return (command.help or "").partition("\n")[0]


def command(tree: click.Group) -> Callable[[Callable[[Record], int]], click.Command]:
    """Add a function to the tree as the command of the same name. Its docstring is the help.

    For `def greet(options: GreetOptions)`, the options are the class GreetOptions in commands/greet.py. That file is
    imported only when the command is used, so that no command's options slow the start of another.
    """

    def add(function: Callable[[Record], int]) -> click.Command:
        def options_class() -> type[Record]:
            module = import_module(f"agc.commands.{function.__name__}")
            return getattr(module, function.__annotations__["options"])

        def call(**values: object) -> int:
            return function(options_class()(values))

        added = _LazyCommand(function.__name__, function.__doc__, call, options_class)
        tree.add_command(added)
        return added

    return add


class _LazyCommand(click.Command):
    """This command declares its parameters when click first asks for them."""

    def __init__(
        self,
        name: str,
        help: str | None,
        callback: Callable[..., int],
        options_class: Callable[[], type[CommandOptions]],
    ) -> None:
        super().__init__(name, help=help, callback=callback)
        self._options_class = options_class
        del self.params  # click has set an empty list, which would hide the property

    @cached_property
    def params(self) -> list[click.Parameter]:  # type: ignore[override]
        return [part for part in self._options_class().outline() if isinstance(part, click.Parameter)]

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        title = "Options"
        for part in [*self._options_class().outline(), *filter(None, [self.get_help_option(ctx)])]:
            if not isinstance(part, click.Parameter):
                title = part.title
            elif isinstance(part, click.Option) and (record := part.get_help_record(ctx)):
                sections.setdefault(title, []).append(record)
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records, col_max=_WIDEST_FLAGS)
