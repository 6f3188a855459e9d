"""A description of all that users can call, which is stored at each release.

python tests/release/interface.py > tests/release/stored/COMMIT.json
"""

import dataclasses
import inspect
import json

import typer

import wavefill
from wavefill import cli, methods
from wavefill.readers import ReadOptions


def arguments(function):
    """The name, kind and default of each argument."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def functions():
    found = {}
    for name in wavefill.__all__:
        item = getattr(wavefill, name)
        if inspect.isfunction(item):
            found[name] = arguments(item)
        elif inspect.isclass(item) and not issubclass(item, Exception):
            for method, function in inspect.getmembers(item, inspect.isfunction):
                if method == "__init__" or not method.startswith("_"):
                    found[f"{name}.{method}"] = arguments(function)
    return found


def flags():
    """For each command, each flag and what it takes."""
    commands = typer.main.get_command(cli._application("")).commands
    return {
        name: {
            flag: "nothing" if option.is_flag else "values" if option.multiple else "a value"
            for option in command.params
            for flag in option.opts
            if flag.startswith("-")
        }
        for name, command in commands.items()
    }


def names_of(kind):
    return [field.name for field in dataclasses.fields(kind)]


def describe():
    return {
        "names": wavefill.__all__,
        "functions": functions(),
        "flags": flags(),
        "reading": names_of(ReadOptions),
        "settings": {name: names_of(methods.load(name).Settings) for name in methods.METHODS},
    }


if __name__ == "__main__":
    parts = (f" {json.dumps(name)}: {json.dumps(part)}" for name, part in describe().items())
    print("{", ",\n".join(parts), "}", sep="\n")
