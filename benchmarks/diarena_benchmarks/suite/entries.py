"""Typed access to the mappings of a suite file. Every refusal names the line."""

import glob
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from diarena import api
from diarena.api import InputError

from ..public import cache
from ..public.addresses import Address, is_address


class Entry:
    def __init__(self, path: Path, content: Any, where: str, what: str) -> None:
        if not isinstance(content, Mapping):
            raise InputError(f"{where}: {what} needs entries of the form 'key: value'. Add them.")
        self.path, self.content, self.what, self._where = path, content, what, where

    def __contains__(self, key: str) -> bool:
        return key in self.content

    def __iter__(self) -> Iterator[str]:
        return iter(self.content)

    def place(self, key: str = "") -> str:
        return api.place_in_yaml(self.path, self.content, key) if key in self else self._where

    def fault(self, key: str, text: str) -> InputError:
        return InputError(f"{self.place(key)}: {text}")

    @contextmanager
    def blamed(self, key: str) -> Iterator[None]:
        """Put this key's line before a refusal from elsewhere."""
        try:
            yield
        except InputError as error:
            raise self.fault(key, str(error).removeprefix("--set ")) from None

    def allow(self, keys: Iterable[str]) -> None:
        known = list(keys)
        for key in self:
            if key not in known:
                raise self.fault(
                    key, f"{self.what} has no key '{key}'. {api.suggestion(key, known)}"
                )

    def child(self, key: str, what: str = "") -> "Entry":
        """Empty if the key is absent."""
        return Entry(self.path, self.content.get(key, {}), self.place(key), what or f"'{key}'")

    def text(self, key: str, default: str = "") -> str:
        if key not in self:
            return default
        if not _is_text(value := self.content[key]):
            raise self.fault(key, f"'{key}' takes one piece of text. Write it after the colon.")
        return str(value)

    def texts(self, key: str) -> list[str]:
        values = self.content.get(key, [])
        values = values if isinstance(values, list) else [values]
        if any(isinstance(value, Mapping) and "url" in value for value in values):
            raise self.fault(key, "an address is one piece of text. Write it as URL#sha256=HEX.")
        if not all(map(_is_text, values)) or (key in self and not values):
            raise self.fault(key, f"'{key}' takes a list of names. Write it as [first, second].")
        return [*map(str, values)]

    def choice(self, key: str, choices: Iterable[str], default: str = "") -> str:
        if (value := self.text(key, default)) != default and value not in (known := [*choices]):
            raise self.fault(key, f"'{key}' cannot be '{value}'. {api.suggestion(value, known)}")
        return value

    def flag(self, key: str, default: bool = False) -> bool:
        if not isinstance(value := self.content.get(key, default), bool):
            raise self.fault(key, f"'{key}' cannot be {value!r}. Write true or false.")
        return value

    def number(self, key: str) -> float:
        try:
            if 0 < (value := float(self.text(key))) < float("inf"):
                return value
        except ValueError:
            pass
        raise self.fault(key, f"'{key}' cannot be {self.content[key]!r}. Give a number above 0.")

    def located(self, name: str) -> Path:
        """Relative to the suite file, with the separators of any system."""
        if name.startswith(("~/", "~\\")):
            return Path.home() / name[2:].replace("\\", "/")
        path = (self.path.parent / name).absolute()
        return path if _exists(path) else (self.path.parent / name.replace("\\", "/")).absolute()

    def names_file(self, name: str) -> bool:
        return not is_address(name) and _exists(self.located(name))

    def files(self, key: str) -> list[Path]:
        """A name is a path, a pattern such as *.mzML, or the address of a fetched file."""
        names = self.texts(key)
        with self.blamed(key):
            return [path for name in names for path in self._named(name)]

    def _named(self, name: str) -> list[Path]:
        if is_address(name):
            return cache.files(Address.parse(name))
        if self.names_file(name):
            return [self.located(name)]
        pattern = name.replace("\\", "/")
        root = Path.home() if pattern.startswith("~/") else self.path.parent.absolute()
        if found := glob.glob(pattern.removeprefix("~/"), root_dir=root, recursive=True):  # noqa: PTH207
            return [root / path for path in sorted(found)]
        raise InputError(
            f"there is no file {self.located(name)}. Check the path, which starts from the "
            "suite's folder."
        )

    def file(self, key: str) -> Path | None:
        if not self.text(key):
            return None
        first, *others = self.files(key)
        if others:
            raise self.fault(
                key,
                f"'{key}' takes one file, but {first.name} and {others[0].name} fit. Name one.",
            )
        return first

    def setting(self, value: Any) -> Any:
        """The value of a recipe's option, in which files too start from the suite's folder."""
        if isinstance(value, Mapping):
            return {key: self.setting(inner) for key, inner in value.items()}
        if isinstance(value, list):
            return [*map(self.setting, value)]
        is_path = isinstance(value, str) and bool({*value} & {*"./\\"}) and self.names_file(value)
        return str(self.located(value)) if is_path else value


def _is_text(value: Any) -> bool:
    return isinstance(value, str | int | float) and not isinstance(value, bool) and value != ""


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except (OSError, ValueError):
        return False
