"""All the downloads of a suite. This is the one job that uses the network."""

from pathlib import Path

from filelock import FileLock, Timeout

from diarena import api
from diarena.api import InputError

from ..suite.downloads import named_addresses
from ..suite.reading import suite_entry
from . import cache
from .addresses import Address
from .catalogue import catalogue
from .downloading import Expected, download
from .pride import Pride


def fetch(suite: str) -> list[Path]:
    """The files that the suite names by address. One that fails does not stop the others."""
    top, known = suite_entry(suite), catalogue().get(suite)
    if known and known.by_hand and not Path(suite).is_file():
        raise InputError(
            f"{suite}: Diarena cannot download these files, since {known.by_hand}. Get them from "
            f"{known.page}, and put them beside a copy of {top.path}, which lists them."
        )
    pride, faults, files, whole = Pride(), dict[str, str](), [], set[Address]()
    for entry, key, address in named_addresses(top):
        if address.url in faults:
            continue
        try:
            for part in address.with_companions():
                _fetch(part, pride, reread=Address(part.url) not in whole)
                whole.add(Address(part.url))
            files += cache.files(address)
        except InputError as error:
            faults[address.url] = str(entry.fault(key, str(error)))
    if faults:
        raise InputError("\n".join(faults.values()))
    return [*dict.fromkeys(files)]


def _fetch(address: Address, pride: Pride, reread: bool) -> None:
    address.path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(cache.beside(address, "lock"), blocking=False):
            if not cache.holds(address, reread):
                if address.path.exists():
                    api.log.info("%s in the cache is not the file asked for.", address.name)
                checksum = address.checksum
                download(address, Expected(checksum) if checksum else pride.expected(address))
            if address.member:
                cache.unpack(address)
    except Timeout:
        raise InputError(f"another job is fetching {address.name}. Wait for it to end.") from None
