"""Registers the framework's own commands, as a stranger's plugin would."""

from collections.abc import Callable

from diarena.hookspecs import hookimpl


@hookimpl
def diarena_commands() -> dict[str, Callable[..., None]]:
    from diarena.cli import plugins, search

    return {"search": search.search, "plugins": plugins.plugins}
