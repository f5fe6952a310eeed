"""Plugins without a package: one .py file, or a class in a notebook.

Only the user names them, in a call, a flag or the environment. No recipe, suite or result can.
"""

import hashlib
import inspect
import os
import re
import sys
import traceback
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any

from diarena.errors import InputError
from diarena.hookspecs import KINDS, base_class, hookimpl


def name_of(kind: type) -> str:
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", kind.__name__).lower().lstrip("_")


def plugin_in_file(path: Path) -> object:
    module = _run(path)
    if any(hasattr(value, "diarena_impl") for value in vars(module).values()):
        return module
    own = [
        value
        for name, value in vars(module).items()
        if isinstance(value, type) and value.__module__ == module.__name__ and name[0] != "_"
    ]
    plugin = offering(
        kind for kind in own if not (inspect.isabstract(kind) and kind.__subclasses__())
    )
    plugin.DIARENA_API = getattr(module, "DIARENA_API", 1)
    return plugin


def _run(path: Path) -> ModuleType:
    """From the source each time: cached bytecode misses an edit made within a second."""
    if path.suffix != ".py" or not path.is_file():
        raise InputError(f"{path}: there is no such Python file. Name a file that ends in .py.")
    source = path.read_bytes()
    # The same name in every process, so that pickles and compiled kernels find their module.
    module = ModuleType("diarena_file_" + hashlib.sha256(os.fsencode(path)).hexdigest()[:12])
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    try:
        exec(compile(source, str(path), "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)]
        line = frames[-1].lineno if frames else getattr(error, "lineno", None)
        cause = f"{type(error).__name__}: {getattr(error, 'msg', error)}"
        raise InputError(
            f"{path}, line {line}: it failed to import ({cause}). Repair it."
        ) from None
    return module


def offering(classes: Iterable[type]) -> Any:
    """A plugin whose hooks offer each class at the stage whose base class it has."""
    plugin, classes = SimpleNamespace(), list(classes)
    for kind in KINDS:
        base = base_class(kind)
        if offers := {name_of(c): c for c in classes if base and issubclass(c, base)}:
            setattr(plugin, f"diarena_{kind}", hookimpl(lambda offers=offers: offers))
    return plugin
