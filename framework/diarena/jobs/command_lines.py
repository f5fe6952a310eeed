"""Installed commands as data, for pipelines and the GUI: finding, checking and starting one."""

import sys
from collections.abc import Sequence
from typing import Any

import typer

from diarena import registry
from diarena.errors import InputError

PROGRAM = (sys.executable, "-P", "-m", "diarena")  # -P: nothing is imported from the user's folder


class UsageError(InputError):
    """Typer's complaint about a command's arguments."""

    def __init__(self, message: str, parameter: Any) -> None:
        super().__init__(message)
        self.parameter = parameter  # None if no single one is at fault


def command_name(words: Sequence[str]) -> str:
    """The first two words if they name a command, and else the first."""
    name = " ".join(words[:2])
    return name if name in registry.implementations("commands") else "".join(words[:1])


def parser_of(name: str) -> Any:
    function = registry.find("commands", name)
    app = typer.Typer(add_completion=False)
    app.command(context_settings=getattr(function, "context_settings", None))(function)
    return typer.main.get_command(app)


def check_arguments(name: str, arguments: Sequence[str]) -> None:
    """Parse them as the command would, without running it."""
    try:
        parser_of(name).make_context(name, list(arguments))
    except Exception as error:
        if not hasattr(error, "format_message"):  # typer does not export its errors' base
            raise
        raise UsageError(error.format_message(), getattr(error, "param", None)) from None
    if check := getattr(registry.find("commands", name), "check_arguments", None):
        check(arguments)  # it parses its own flags
