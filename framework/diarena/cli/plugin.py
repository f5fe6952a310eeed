"""Registers the framework's own commands, as a stranger's plugin would."""

from collections.abc import Callable

from diarena.hookspecs import hookimpl


@hookimpl
def diarena_commands() -> dict[str, Callable[..., None]]:
    from diarena.cli import (
        combine,
        convert,
        gui,
        library,
        library_convert,
        pipeline,
        plugins,
        quantify,
        rescore,
        search,
    )

    return {
        "search": search.search,
        "rescore": rescore.rescore,
        "quantify": quantify.quantify,
        "combine": combine.combine,
        "convert": convert.convert,
        "library convert": library_convert.convert,
        "library predict": library.predict,
        "library from-results": library.from_results,
        "library decoys": library.decoys,
        "pipeline": pipeline.pipeline,
        "gui": gui.gui,
        "plugins": plugins.plugins,
        "plugins new": plugins.new,
        "plugins check": plugins.check,
    }
