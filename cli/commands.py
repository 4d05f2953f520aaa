"""How a command is put together: its sections of help, and flags from a method's keywords.

Each subcommand is a `Command`. It takes its own flags from `method_flags`, so that an option is
declared only once, in the method, and the shared ones from `flags.py`.
"""

from collections import Counter
from collections.abc import Callable, Collection
from functools import wraps
from typing import Any

import click

from trendtools.arguments import Option, check_options, list_options
from trendtools.cli.streams import warn

# The sections of a command's help. A flag that is not listed belongs to the method.
HELP_SECTIONS = {
    "Common": "--time --value --variable --by --where --plot --title --units --report --out --json",
    "Method": "",
    "Questions": "--compare --baseline --reaches --kendall --forecast --exceed --below --classify "
    "--spectrum --impulse --granger",
    "Kinds of readings": "--errors --counts --effort --site --censored --extremes --return-period",
    "Averaging": "--per --how --months",
    "Reading the file": "--column --monthly --dates --date-format --step --scale --missing "
    "--format --decimal --header --lines --encoding --sheet",
    "Old programs' files": "--check --recursive --local --options --force --save-options "
    "--newline --wide --itm --nts --first-year",
    "Running": "--jobs --scheduler --seed --quiet --version --help",
}
Callback = Callable[..., Any]
Decorator = Callable[[Callback], Callback]


def long_name(flag: click.Parameter) -> str:
    return max(flag.opts, key=len)


def takes_one_value(flag: click.Parameter) -> bool:
    return isinstance(flag, click.Option) and not flag.multiple and not flag.is_flag


class Command(click.Command):
    """A command that warns of a repeated flag, and lists its flags in sections."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        # The parser lists a flag once for each time that it was typed.
        _, _, typed = self.make_parser(ctx).parse_args(list(args))
        rest = super().parse_args(ctx, args)
        for flag, times in Counter(typed).items():
            if times > 1 and takes_one_value(flag) and not ctx.resilient_parsing:
                warn(f"{long_name(flag)} is given {times} times, and only the last is used")
        return rest

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        help_rows = {}
        for flag in self.get_params(ctx):
            row = flag.get_help_record(ctx)
            if isinstance(flag, click.Option) and row:
                help_rows[long_name(flag)] = row
        listed = " ".join(HELP_SECTIONS.values()).split()
        unlisted = [name for name in help_rows if name not in listed]
        for title, members in HELP_SECTIONS.items():
            names = members.split() or unlisted
            rows = [help_rows[name] for name in names if name in help_rows]
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows, col_max=24)


class CommandGroup(click.Group):
    command_class = Command


def gather_flags(name: str, kind: Any, *options: Decorator) -> Decorator:
    """Add `options` to a command, and pass their values as one named tuple of type `kind`."""

    def decorate(command: Callback) -> Callback:
        @wraps(command)
        def with_group(**given: Any) -> Any:
            fields = {field: given.pop(field) for field in kind._fields if field in given}
            given[name] = kind(**fields)
            return command(**given)

        return stack_flags(*options)(with_group)

    return decorate


def stack_flags(*options: Decorator) -> Decorator:
    """Combine decorators into one, as if they stood above a function in this order."""

    def decorate(command: Callback) -> Callback:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def method_flags(
    method: Callback, *, defaults: bool = True, but: Collection[str] = ()
) -> Decorator:
    """Add the flags that a method declares, and pass those that are given as the dict `options`.

    Without `defaults` the help shows none, since an options file may hold others.
    """
    declarations = {}
    flags = []
    for keyword, (declaration, default) in list_options(method).items():
        # A keyword with no help, such as the values themselves, has no flag.
        if declaration.help and keyword not in but:
            declarations[keyword] = declaration
            flags.append(make_flag(keyword, declaration, default if defaults else None))

    def decorate(command: Callback) -> Callback:
        @wraps(command)
        def with_options(**given: Any) -> Any:
            options = {}
            for keyword, declaration in declarations.items():
                value = given.pop(keyword)
                if not was_typed(keyword):
                    continue
                if declaration.parse:
                    value = declaration.parse(value)
                options[keyword] = value
            # A bad option is refused here, before any file is read.
            check_options(method, options)
            return command(**given, options=options)

        return stack_flags(*flags)(with_options)

    return decorate


def was_typed(keyword: str) -> bool:
    """Return whether the user gave this flag, even if with its default value."""
    source = click.get_current_context().get_parameter_source(keyword)
    return source is not click.core.ParameterSource.DEFAULT


def make_flag(keyword: str, declaration: Option, default: Any) -> Decorator:
    """Return the click option for one keyword of a method."""
    name = keyword.replace("_", "-")
    if declaration.negatable:
        return click.option(f"--{name}/--no-{name}", default=default, help=declaration.help)
    if declaration.kind is bool:
        return click.option(f"--{name}", is_flag=True, help=declaration.help)
    typed_default = None
    if default not in (None, ()):
        typed_default = declaration.kind(default)
    return click.option(
        f"--{name}",
        type=click.Choice(declaration.choices) if declaration.choices else declaration.kind,
        nargs=declaration.nargs,
        multiple=declaration.repeatable,
        metavar=declaration.metavar,
        default=typed_default,
        show_default=bool(default),
        help=declaration.help,
    )
