"""Finds plugins, and what they offer by kind and name. A bad plugin is reported and left out."""

import inspect
import os
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from os import PathLike
from pathlib import Path
from typing import Any

import pluggy

from diarena import hookspecs
from diarena.errors import InputError, suggestion
from diarena.hookspecs import KINDS, base_class
from diarena.log import log
from diarena.unpackaged import offering, plugin_in_file

FILES_VARIABLE = "DIARENA_PLUGINS"  # single-file plugins; child processes inherit it

_manager = pluggy.PluginManager("diarena")
_manager.add_hookspecs(hookspecs)
_faults: dict[str, str] = {}  # why a plugin is left out, by its name
_reported: set[tuple[str, str]] = set()
_built_in: set[str] = set()
_loading, _started = threading.RLock(), threading.Event()


def load() -> pluggy.PluginManager:
    """A plugin may look up others as it loads, and then sees those that came before it."""
    with _loading:
        if not _started.is_set():
            _started.set()
            _load_installed()
            _load_files()
    return _manager


def _load_installed() -> None:
    # Built-ins go first, so that a stranger's plugin cannot take over one of their names.
    for entry in sorted(entry_points(group="diarena"), key=lambda e: (not _is_ours(e), e.name)):
        try:
            _register(entry.load(), entry.name)
        except InputError as error:
            _leave_out(entry.name, str(error))
        except (Exception, SystemExit) as error:
            _leave_out(entry.name, f"it failed to import ({error!r}). Repair or uninstall it.")
        if _is_ours(entry):
            _built_in.add(entry.name)


def _load_files() -> None:
    for path in plugin_files():
        try:
            add(plugin_in_file(path), str(path))
        except InputError as error:
            _leave_out(path.name, str(error))


def _is_ours(entry: EntryPoint) -> bool:
    return entry.dist is not None and entry.dist.name == "diarena"


def _leave_out(name: str, fault: str, extent: str = "") -> None:
    if (name, fault) not in _reported:
        log.warning("Plugin '%s' is left out%s: %s", name, extent, fault)
    _reported.add((name, fault))
    _faults[name] = fault


def _register(plugin: object, name: str) -> None:
    wanted = getattr(plugin, "DIARENA_API", 1)
    if wanted != hookspecs.API_VERSION:
        raise InputError(
            f"it wants API version {wanted!r}, and this Diarena has {hookspecs.API_VERSION}. "
            "Upgrade whichever is older."
        )
    if _manager.has_plugin(name):
        raise InputError("another plugin has that name already. Rename it.")
    try:
        _manager.register(plugin, name)
        _manager.check_pending()
    except pluggy.PluginValidationError as error:
        _manager.unregister(name=name)
        hook = next(iter(re.findall(r"diarena_\w+(?=')", str(error))), "function")
        raise InputError(
            f"its hook {hook} is wrong. A hook takes no "
            f"arguments, and is named diarena_ followed by one of: {', '.join(KINDS)}."
        ) from None
    _offers.cache_clear()


def plugin_files() -> list[Path]:
    """List the single-file plugins of this process.

    Returns
    -------
    list
        The files given to `--plugin` or `use_plugin`, or named in DIARENA_PLUGINS.

    Examples
    --------
    >>> api.plugin_files()
    []
    """
    paths = os.environ.get(FILES_VARIABLE, "").split(os.pathsep)
    return [Path(path).expanduser().absolute() for path in paths if path]


def use_plugin(source: str | PathLike[str] | type) -> dict[str, list[str]]:
    """Offer a class, or all that a .py file defines, until this process ends.

    A second call replaces the first, so edit and call again.

    Parameters
    ----------
    source
        A class or a file. A class is named in lower case, as `peak_shape` for PeakShape; a file
        with `@hookimpl` functions chooses its own names.

    Returns
    -------
    dict
        The new names by stage.

    Examples
    --------
    >>> class KeepAll(api.ConflictResolver):
    ...     def resolve(self, chosen):
    ...         return np.ones(len(chosen), bool)
    >>> diarena.use_plugin(KeepAll)
    {'conflicts': ['keep_all']}
    """
    load()  # first, or a file that the environment names too would run after this
    if isinstance(source, type):
        label, plugin = source.__name__, offering([source])
    else:
        label = str(path := Path(source).expanduser().absolute())
        plugin = plugin_in_file(path)
    try:
        add(plugin, label)
    except InputError as error:
        raise InputError(f"{label}: {error}") from None
    offered = {
        kind: [name for name, by in providers(kind).items() if by == label]
        for kind in KINDS
        if hasattr(plugin, f"diarena_{kind}")
    }
    if not offered or not all(offered.values()):
        fault = fault_of(label) or (
            "it offers nothing. Derive a class from one in diarena.api, such as Scorer."
        )
        remove(label)
        raise InputError(f"{label}: {fault}")
    if not isinstance(source, type):
        files = dict.fromkeys([*map(str, plugin_files()), label])
        os.environ[FILES_VARIABLE] = os.pathsep.join(files)
    return offered


def add(plugin: object, name: str) -> None:
    """Register a plugin that is not installed, in place of an earlier one of that name."""
    remove(name)
    _register(plugin, name)


def remove(name: str) -> None:
    load().unregister(name=name)
    _faults.pop(name, None)
    _offers.cache_clear()


@contextmanager
def registered(plugin: object) -> Iterator[None]:
    add(plugin, name := repr(plugin))
    try:
        yield
    finally:
        remove(name)


def fault_in(kind: str, name: Any, offer: Any) -> str | None:
    """What is wrong with an offer, as the rest of a sentence."""
    if not isinstance(name, str) or not re.fullmatch(r"[\w-]+( [\w-]+)?", name):
        return "is no usable name. Use letters, digits, - and _."
    if base := base_class(kind):
        if not (isinstance(offer, type) and issubclass(offer, base)):
            return f"is no subclass of {base.__name__}. Offer the class itself, not an instance."
        if inspect.isabstract(offer):
            return f"lacks {', '.join(sorted(vars(offer)['__abstractmethods__']))}. Write it."
    elif kind == "recipes" and not (isinstance(offer, Path) and offer.is_file()):
        return "is no Path of a file. Ship the recipe in the package."
    elif kind == "commands" and not callable(offer):
        return "is no function."
    return None


@cache
def _offers(kind: str) -> dict[str, tuple[Any, str]]:
    """Name -> what is offered, and by which plugin."""
    offers: dict[str, tuple[Any, str]] = {}
    for hook in getattr(load().hook, f"diarena_{kind}").get_hookimpls():
        plugin = hook.plugin_name
        try:
            offered = dict(hook.function())
        except (Exception, SystemExit) as error:
            cause = f"its hook diarena_{kind} failed ({error!r}). Repair or uninstall it."
            _leave_out(plugin, cause, " in part")
            continue
        for name, offer in offered.items():
            fault = fault_in(kind, name, offer)
            if not fault and offers.setdefault(name, (offer, plugin))[0] is not offer:
                fault = f"reuses a name of the plugin '{offers[name][1]}'. Rename it."
            if fault:
                _leave_out(plugin, f"its {kind} '{name}' {fault}", " in part")
    return offers


def implementations(kind: str) -> dict[str, Any]:
    """List what all plugins offer for one hook.

    Parameters
    ----------
    kind
        The hook's name without `diarena_`, such as "scoring".

    Returns
    -------
    dict
        The offers by name. For a stage they are classes.

    Examples
    --------
    >>> issubclass(api.implementations("scoring")["diann"], api.Scorer)
    True
    """
    if kind not in KINDS:
        raise InputError(f"There is no hook for '{kind}'. " + suggestion(kind, KINDS))
    return {name: offer for name, (offer, _) in _offers(kind).items()}


def providers(kind: str) -> dict[str, str]:
    """The plugin behind each name."""
    return {name: plugin for name, (_, plugin) in _offers(kind).items()}


def built_in(kind: str) -> dict[str, Any]:
    return {name: offer for name, (offer, plugin) in _offers(kind).items() if plugin in _built_in}


def fault_of(plugin: str) -> str | None:
    """Why a plugin was left out, wholly or of a kind that has been asked for."""
    load()
    return _faults.get(plugin)


def find(kind: str, name: str) -> Any:
    offers = implementations(kind)
    if name in offers:
        return offers[name]
    if fault := fault_of(name):
        raise InputError(f"The plugin '{name}' cannot be used: {fault}")
    hint = " Code in a single file needs --plugin FILE.py." if base_class(kind) else ""
    raise InputError(
        f"Nothing named '{name}' is installed for {kind}. {suggestion(name, offers)}{hint}"
    )
