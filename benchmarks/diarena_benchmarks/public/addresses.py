"""The address of a file in a suite: URL, then optionally #sha256=HEX and &member=PATTERN."""

import hashlib
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from diarena import api

_DIGITS = {"sha256": 64, "sha1": 40, "md5": 32}


def is_address(value: Any) -> bool:
    return isinstance(value, str) and bool(re.match(r"(?i)(https?|ftps?)://", value))


@dataclass(frozen=True)
class Checksum:
    algorithm: str
    digest: str

    def __str__(self) -> str:
        return f"{self.algorithm}={self.digest}"

    @staticmethod
    def of(path: Path, algorithm: str) -> "Checksum":
        with path.open("rb") as file:
            made = hashlib.file_digest(file, lambda: hashlib.new(algorithm, usedforsecurity=False))
        return Checksum(algorithm, made.hexdigest())


@dataclass(frozen=True)
class Address:
    url: str
    checksum: Checksum | None = None
    member: str = ""  # if it is an archive: the names of the files to take from it

    @staticmethod
    def parse(text: str) -> "Address":
        url, _, fragment = text.partition("#")
        if url.lower().startswith("ftp"):
            raise api.InputError(f"{url}: FTP is not supported. Give the file's https address.")
        address = Address(url)
        try:
            is_file = bool(urlsplit(url).hostname and address.name.strip(". "))
        except ValueError:
            is_file = False
        if not is_file:
            raise api.InputError(f"{url}: this address names no file. Give that of one file.")
        for part in filter(None, fragment.split("&")):
            key, _, value = part.partition("=")
            if key == "member" and value:
                address = replace(address, member=value)
            elif key in _DIGITS and re.fullmatch(f"[0-9a-fA-F]{{{_DIGITS[key]}}}", value):
                address = replace(address, checksum=Checksum(key, value.lower()))
            else:
                raise api.InputError(
                    f"{url}: '{part}' cannot follow the #. Write sha256=, sha1= or md5= with 64, "
                    "40 or 32 hexadecimal digits, or member= with a name in an archive."
                )
        return address

    @property
    def name(self) -> str:
        name = unquote(urlsplit(self.url).path.rpartition("/")[2])
        return re.sub(r'[\x00-\x1f/\\:*?"<>|]', "_", name)

    @property
    def path(self) -> Path:
        """In the cache. Files that lie side by side on the server do so here too."""
        parts = urlsplit(self.url)
        place = f"{parts.netloc}{parts.path.rpartition('/')[0]}?{parts.query}"
        key = hashlib.sha256(place.encode()).hexdigest()[:12]
        return api.cache_folder() / "data" / key / self.name

    def with_companions(self) -> list["Address"]:
        """A SCIEX run's spectra are in a second file."""
        if not self.url.lower().endswith(".wiff"):
            return [self]
        return [self, Address(f"{self.url}.scan")]
