"""Groups of flags that several commands share."""

import functools
import inspect
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperOption

from wavefill.core.errors import InputError

Inputs = Annotated[
    list[str], typer.Argument(metavar="INPUT", help="A table, a matrix, or a folder of tables.")
]


def output_flag(about: str) -> Any:
    """The option `-o`, to annotate a list of files with."""
    return typer.Option("--output", "-o", metavar="FILE", help=f"{about} May be repeated.")


@dataclass(frozen=True)
class Flag:
    """The flag for a keyword of `wavefill.estimate`: `speed_unit` is `--speed-unit`.

    Its value is handed on as text, so that the command and the Python call check it alike.
    """

    name: str
    #: What the help shows in place of the value. None for a switch, which takes no value.
    value: str | None
    about: str
    #: Whether it may be given more than once, and so is handed on as a list.
    repeat: bool = False


@dataclass(frozen=True)
class Group:
    """Flags under one heading of the help."""

    title: str
    flags: Sequence[Flag]

    def without(self, *names: str) -> "Group":
        """The group less some flags."""
        return Group(self.title, [flag for flag in self.flags if flag.name not in names])


class GroupedHelp(TyperCommand):
    """A command whose help lists its flags under their headings, and names no Python types."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            title, name, about = "Arguments", str(parameter.metavar), getattr(parameter, "help", "")
            if isinstance(parameter, TyperOption):
                title = parameter.rich_help_panel or "Options"
                name = ", ".join(sorted(parameter.opts, key=len))
                name += "" if parameter.is_flag else f" {parameter.metavar}"
                if not parameter.is_flag and parameter.default is not None:
                    about = f"{about} The default is {parameter.default}."
            sections.setdefault(title, []).append((name, about))
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records)


def takes(*groups: Group) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Add groups of flags to a command. Those that the user gave arrive in its `options` keyword.

    `options` is a dictionary of keywords for `wavefill.estimate` or `Plan.of`.
    """
    added = [_parameter(flag, group.title) for group in groups for flag in group.flags]

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(command)
        def wrapper(**values: Any) -> Any:
            flags = {parameter.name: values.pop(parameter.name) for parameter in added}
            options = {
                name: value for name, value in flags.items() if value not in (None, False, [])
            }
            _assign(options, options.pop("set", ()))
            return command(**values, options=options)

        signature = inspect.signature(command, eval_str=True)
        own = [item for name, item in signature.parameters.items() if name != "options"]
        wrapper.__signature__ = signature.replace(parameters=own + added)  # type: ignore[attr-defined]
        wrapper.__annotations__ = {item.name: item.annotation for item in own + added}
        return wrapper

    return decorate


def _parameter(flag: Flag, title: str) -> inspect.Parameter:
    spelt = "--" + flag.name.replace("_", "-")
    option = typer.Option(spelt, metavar=flag.value, help=flag.about, rich_help_panel=title)
    kind: Any = bool if flag.value is None else (list[str] if flag.repeat else str) | None
    return inspect.Parameter(
        flag.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=False if flag.value is None else None,
        annotation=Annotated[kind, option],
    )


def _assign(options: dict[str, Any], assignments: Iterable[str]) -> None:
    for assignment in assignments:
        spelt, equals, value = assignment.partition("=")
        name = spelt.strip().replace("-", "_")
        if not (name and equals):
            raise InputError(f"--set {assignment!r} is not NAME=VALUE. Write it like --set rank=6.")
        if name in options:
            raise InputError(f"The setting {name} is given twice. Keep one.")
        options[name] = value.strip()
