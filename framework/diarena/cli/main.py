"""The `diarena` program: mounts every plugin's commands, and turns errors into exit codes."""

import gc
import io
import signal
import sys
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Annotated

import typer

from diarena import registry
from diarena.cli.console import showing_progress
from diarena.errors import InputError, PluginError
from diarena.log import log
from diarena.registry import use_plugin
from diarena.system_faults import explained

_GROUPS = {
    "data": "List and download public data sets.",
    "library": "Convert, predict and make spectral libraries.",
    "plugins": "List the implementations of each stage with their options, or start a new one.",
}


def _typer(help: str | None) -> typer.Typer:
    return typer.Typer(
        help=help,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )


def _show_version(wanted: bool) -> None:
    if wanted:
        from diarena.version import __version__

        print(f"diarena {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", help="Print the version.", is_eager=True, callback=_show_version),
    ] = False,
    plugin: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE.py",
            help="Use the implementations in a Python file. It can be repeated, and can follow "
            "any command.",
        ),
    ] = None,
) -> None:
    """Search DIA runs with interchangeable algorithms, and compare them on equal terms."""


def _is_mountable(name: str, command: Callable[..., None], ours: Collection[str]) -> bool:
    first, *rest = name.split()
    try:
        if first in ours and first not in _GROUPS if rest else first in _GROUPS:
            raise ValueError(f"'{first}' is built in")
        trial = _typer(None)
        trial.command()(command)
        typer.main.get_command(trial)
    except Exception as error:
        plugin = registry.providers("commands")[name]
        log.warning("Plugin '%s': its command '%s' is left out (%r).", plugin, name, error)
        return False
    return True


def _without_plugin_files(arguments: list[str]) -> list[str]:
    """Loads them. They may add commands, so this comes before the command line is parsed."""
    rest, words = [], iter(arguments)
    for word in words:
        flag, equals, file = word.partition("=")
        if flag != "--plugin":
            rest.append(word)
        elif file := file if equals else next(words, ""):
            for stage, names in use_plugin(file).items():
                log.info("%s offers %s=%s", file, stage, ",".join(names))
        else:
            raise InputError("--plugin needs a file. Write it as --plugin idea.py.")
    return rest


def build_app() -> typer.Typer:
    app = _typer(None)
    app.callback()(_options)
    ours = registry.built_in("commands")
    commands = {
        name: command
        for name, command in registry.implementations("commands").items()
        if name in ours or _is_mountable(name, command, ours)
    }
    groups = {name.split()[0]: _typer(None) for name in commands if " " in name}
    for name, group in groups.items():
        app.add_typer(group, name=name, help=_GROUPS.get(name))
    for name, command in commands.items():
        if name in groups:  # a command that also has subcommands
            groups[name].info.no_args_is_help = False
            groups[name].callback(invoke_without_command=True, no_args_is_help=False)(command)
        else:
            *parent, own = name.split()
            settings = getattr(command, "context_settings", None)
            (groups[parent[0]] if parent else app).command(own, context_settings=settings)(command)
    return app


def main(arguments: list[str] | None = None) -> None:
    """Exit 0 is success, 2 a wrong call or unusable input, and 1 anything else."""
    if arguments is None:
        gc.set_threshold(100_000)  # imports make millions of objects, and none is garbage
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    for name in ("SIGTERM", "SIGBREAK"):  # a job that is told to stop cleans up, as after Ctrl-C
        if hasattr(signal, name) and arguments is None:
            signal.signal(getattr(signal, name), signal.default_int_handler)
    try:
        with showing_progress():
            words = _without_plugin_files(sys.argv[1:] if arguments is None else arguments)
            build_app()(words, prog_name="diarena")
    except Exception as error:
        if fault := explained(error):
            print(f"Error: {fault}", file=sys.stderr)
            sys.exit(1)
        if not isinstance(error, InputError | PluginError):
            raise
        if isinstance(error, PluginError) and error.__cause__:
            import traceback

            traceback.print_exception(error.__cause__)
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    finally:
        if arguments is None:
            gc.freeze()  # or Python spends a second on collecting torch and numba as it exits
