"""The files that a suite names by their address."""

import shlex
from collections.abc import Iterator, Mapping

from ..public.addresses import Address, is_address
from ..public.cache import is_ready
from .entries import Entry


def named_addresses(top: Entry) -> list[tuple[Entry, str, Address]]:
    """With the entry and key of each. Options and arguments may hold addresses of other things."""
    found = [*_within(top.child("datasets"), depth=0)]
    for name in (methods := top.child("methods")):
        method = methods.child(name, f"method '{name}'")
        found += _at(method, "report", depth=1) if "report" in method else ()
    return found


def _within(entry: Entry, depth: int) -> Iterator[tuple[Entry, str, Address]]:
    for key in entry:
        if (depth, key) != (1, "set"):
            yield from _at(entry, key, depth)


def _at(entry: Entry, key: str, depth: int) -> Iterator[tuple[Entry, str, Address]]:
    if isinstance(value := entry.content[key], Mapping):
        yield from _within(entry.child(key), depth + 1)
    for text in filter(is_address, value if isinstance(value, list) else [value]):
        with entry.blamed(key):
            address = Address.parse(text)
        yield entry, key, address


def require_downloads(top: Entry, suite: str) -> None:
    for entry, key, address in named_addresses(top):
        if not is_ready(address):
            raise entry.fault(
                key,
                f"{address.name} is not in the cache, or is another file than the suite names. "
                f"Run: diarena data fetch {shlex.quote(suite)}",
            )
