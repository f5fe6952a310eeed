"""Finds plugins by entry point, and what they offer by kind and name."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.metadata import entry_points
from typing import Any

import pluggy

from diarena import hookspecs
from diarena.errors import InputError, suggestion
from diarena.log import log


@cache
def _manager() -> pluggy.PluginManager:
    manager = pluggy.PluginManager("diarena")
    manager.add_hookspecs(hookspecs)
    # Built-ins go first, so that a stranger's plugin cannot take over one of their names.
    for entry in sorted(entry_points(group="diarena"), key=lambda e: (not _is_ours(e), e.name)):
        try:
            manager.register(entry.load(), entry.name)
        except Exception as error:
            log.warning("Plugin '%s' is left out: it failed to load (%r).", entry.name, error)
    return manager


def _is_ours(entry: Any) -> bool:
    return entry.dist is not None and entry.dist.name == "diarena"


@cache
def _offers(kind: str) -> dict[str, Any]:
    offers: dict[str, Any] = {}
    for hook in getattr(_manager().hook, f"diarena_{kind}").get_hookimpls():
        try:
            offered = dict(hook.function())
        except Exception as error:
            log.warning("Plugin '%s' is left out of %s: %r.", hook.plugin_name, kind, error)
            continue
        for name, offer in offered.items():
            if offers.setdefault(name, offer) is not offer:
                log.warning(
                    "Plugin '%s' reuses the name '%s' for %s, and is ignored there. Rename it.",
                    hook.plugin_name,
                    name,
                    kind,
                )
    return offers


def implementations(kind: str) -> dict[str, Any]:
    """What the hook `diarena_<kind>` offers, by name."""
    return dict(_offers(kind))


def find(kind: str, name: str) -> Any:
    offers = _offers(kind)
    if name not in offers:
        raise InputError(
            f"Nothing named '{name}' is installed for {kind}. " + suggestion(name, offers)
        )
    return offers[name]


@contextmanager
def registered(plugin: object) -> Iterator[None]:
    """Use a plugin that is not installed, such as a class with `@hookimpl` methods."""
    _manager().register(plugin)
    _offers.cache_clear()
    try:
        yield
    finally:
        _manager().unregister(plugin)
        _offers.cache_clear()
