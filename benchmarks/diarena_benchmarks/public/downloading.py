"""One file from a server, over a connection that may break. A download is checked or not kept."""

import re
import shutil
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from typing import TypeVar

import requests
from urllib3.exceptions import HTTPError

from diarena import api
from diarena.api import InputError

from ..storage import read_record, write_record
from . import cache
from .addresses import Address, Checksum

T = TypeVar("T")

PAUSES_S = (1, 3, 10, 30)
"""Before each new attempt. One that brings the file further starts this list again."""
_TIMEOUT_S = 60
_CHUNK = 1 << 16
_PASSING_STATUS = (408, 425, 429, 500, 502, 503, 504)
_WEB_PAGE = re.compile(
    rb"(?is)(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)*<(!doctype html|html|error)\b"
)


@dataclass(frozen=True)
class Expected:
    """What a suite or an archive says of a file."""

    checksum: Checksum | None = None
    size: int | None = None


class _Passing(Exception):
    """A fault that another attempt may not have."""


def _retried(url: str, attempt: Callable[[], T], reached: Callable[[], int] = int) -> T:
    pauses, furthest = [*PAUSES_S], reached()
    while True:
        try:
            return attempt()
        except (_Passing, requests.RequestException) as error:
            cause = _cause(error)
        if reached() > furthest:
            pauses, furthest = [*PAUSES_S], reached()
        if not pauses:
            kept = f" The {reached():,} bytes that arrived are kept." * bool(reached())
            raise InputError(f"{url}: {cause}. Check the network, and fetch again later.{kept}")
        api.log.info("%s: %s. Trying again.", url, cause)
        time.sleep(pauses.pop(0))


def _cause(error: Exception) -> str:
    causes = {
        requests.exceptions.SSLError: "the server's certificate is not trusted",
        requests.exceptions.ProxyError: "the proxy does not answer",
        requests.Timeout: "the server does not answer in time",
        requests.ConnectionError: "the server cannot be reached",
    }
    return next((text for kind, text in causes.items() if isinstance(error, kind)), str(error))


def _get(url: str, headers: dict[str, str]) -> requests.Response:
    # Ranges and checksums are of the file itself, not of a compressed transfer.
    headers = {"Accept-Encoding": "identity"} | headers
    response = requests.get(url, headers=headers, stream=True, timeout=_TIMEOUT_S)
    if response.ok or (response.status_code == 416 and "Range" in headers):
        return response
    response.close()
    answer = f"the server answers {response.status_code} {response.reason}"
    if response.status_code in _PASSING_STATUS:
        raise _Passing(answer)
    raise InputError(f"{url}: {answer}. Check the address, and that the file is public.")


def text_at(url: str) -> str:
    return _retried(url, lambda: _get(url, {"Accept": "text/plain"}).text)


def download(address: Address, expected: Expected) -> None:
    """Into the cache. A part that is there already is continued."""
    part = cache.beside(address, "part")
    attempt = partial(_continued, address, expected, part)
    is_sized, was_resumed = _retried(address.url, attempt, lambda: _size(part))
    fault, checksums = _checked(part, expected)
    if fault and was_resumed:  # the earlier part may be of another version of the file
        part.unlink()
        is_sized, _ = _retried(address.url, attempt, lambda: _size(part))
        fault, checksums = _checked(part, expected)
    cache.beside(address, "part.json").unlink(missing_ok=True)
    if fault:
        part.unlink()
        raise InputError(f"{address.url}: {fault} The download is not kept.")
    cache.accept(address, part, checksums)
    if not expected.checksum:
        checked = "only its size is checked" if is_sized or expected.size else "it may be cut off"
        api.log.warning(
            "%s has no checksum, so %s. To hold others to this file, add #%s to its address.",
            *(address.name, checked, *checksums),
        )


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0


def _continued(address: Address, expected: Expected, part: Path) -> tuple[bool, bool]:
    """Whether the server told the file's size, and whether an earlier part was used."""
    note = cache.beside(address, "part.json")
    version = (read_record(note) or {}).get("version")
    # Without a version or a checksum, parts of two different files could be joined unnoticed.
    start = _size(part) if version or expected.checksum else 0
    headers = {"Range": f"bytes={start}-"} if start else {}
    if start and version:
        headers["If-Range"] = version
    with _get(address.url, headers) as response:
        said, status = response.headers, response.status_code
        total = said.get("Content-Length", "")
        if status == 200:
            start = 0
        elif status == 416 and said.get("Content-Range") == f"bytes */{start}":
            return True, True
        elif span := re.fullmatch(rf"bytes {start}-\d+/(\d+|\*)", said.get("Content-Range", "")):
            total = span[1]
        else:
            part.unlink(missing_ok=True)
            raise _Passing("the server sends another part of the file than was asked for")
        size = int(total) if total.isdecimal() else None
        # Raw, since some servers call a .gz file an encoding, which requests would undo.
        read = partial(_read, response)
        first = read()
        if not start:
            if _WEB_PAGE.match(first):  # before an earlier part is given up
                raise _Passing("the server sends a web page in place of the file")
            strong = said.get("ETag", "").startswith('"')
            write_record(note, {"version": said["ETag"] if strong else said.get("Last-Modified")})
        _write(first, read, part, start, size or expected.size, address.name)
    if _size(part) < (size or expected.size or 0):
        raise _Passing("the download was cut off")
    return size is not None, bool(start)


def _read(response: requests.Response) -> bytes:
    try:
        return response.raw.read(_CHUNK, decode_content=False)
    except HTTPError:
        raise _Passing("the download was cut off") from None


def _write(
    first: bytes, read: Callable[[], bytes], part: Path, start: int, size: int | None, name: str
) -> None:
    chunks = chain([first], iter(read, b""))
    if size:
        free = shutil.disk_usage(part.parent).free + _size(part)
        if size > free:
            raise InputError(
                f"{name} needs {size / 1e9:,.1f} GB, and {part.parent} has {free / 1e9:,.1f} free. "
                "Make room, or set DIARENA_CACHE to a folder on another disk."
            )
        api.log.info(
            "Fetching %s: %s of %s MB", name, *(f"{n / 1e6:,.1f}" for n in (size - start, size))
        )
    with part.open("ab" if start else "wb") as file:
        count = max(1, -(-((size or 0) - start) // _CHUNK))
        file.writelines(api.tracked(chunks, count, name) if size else chunks)


def _checked(part: Path, expected: Expected) -> tuple[str, set[Checksum]]:
    """What is wrong with a download, and its checksums."""
    if not _size(part):
        return "the server sends an empty file. Check the address.", set()
    if expected.size and _size(part) != expected.size:
        return f"it has {_size(part):,} bytes instead of {expected.size:,}. Fetch it again.", set()
    wanted = expected.checksum
    found = {
        name: Checksum.of(part, name) for name in {"sha256", wanted and wanted.algorithm} if name
    }
    if wanted and found[wanted.algorithm] != wanted:
        return (
            f"it has the checksum {found[wanted.algorithm].digest} instead of {wanted.digest}. "
            "If another fetch gives the same, the file has changed or the expected one is wrong.",
            set(),
        )
    return "", {*found.values()}
