"""Downloads in the user's cache. Nothing here uses the network."""

import os
import shutil
import tarfile
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from diarena import api
from diarena.api import InputError

from ..storage import read_record, write_record
from .addresses import Address, Checksum


def beside(address: Address, kind: str) -> Path:
    """A hidden name, which no reader takes for a companion of the file."""
    return address.path.with_name(f".{address.name}.{kind}")


def accept(address: Address, download: Path, checksums: set[Checksum]) -> None:
    """Move a file that was checked into place."""
    beside(address, "json").unlink(missing_ok=True)
    shutil.rmtree(beside(address, "unpacked"), ignore_errors=True)
    download.replace(address.path)
    _record(address, {*map(str, checksums)})


def _record(address: Address, checksums: set[str]) -> None:
    content = {"url": address.url, "checksums": sorted(checksums), "stamp": _stamp(address.path)}
    write_record(beside(address, "json"), content)


def _stamp(path: Path) -> list[int]:
    return [(status := path.stat()).st_size, status.st_mtime_ns]


def holds(address: Address, reread: bool = False) -> bool:
    """Whether the file is here as it arrived, and has the address's checksum.

    It is read only if asked, if it was touched since, or for a checksum that is new.
    """
    record = read_record(beside(address, "json"))
    if not record or not address.path.is_file():
        return False
    known, wanted = {*record["checksums"]}, address.checksum
    is_touched = record["stamp"] != _stamp(address.path)
    if (reread or is_touched) and str(Checksum.of(address.path, "sha256")) not in known:
        return False
    if not wanted or str(wanted) in known:
        return True
    if is_right := Checksum.of(address.path, wanted.algorithm) == wanted:
        _record(address, known | {str(wanted)})
    return is_right


def is_ready(address: Address) -> bool:
    is_unpacked = not address.member or beside(address, "unpacked").is_dir()
    return is_unpacked and all(map(holds, address.with_companions()))


def unpack(address: Address) -> None:
    folder, partial = beside(address, "unpacked"), beside(address, "unpacking")
    if folder.is_dir():
        return
    api.log.info("Unpacking %s", address.name)
    shutil.rmtree(partial, ignore_errors=True)
    try:
        partial.mkdir()
        # A tar file may end with a zip file, which would make it look like one.
        if tarfile.is_tarfile(address.path):
            with tarfile.open(address.path) as tar:
                tar.extractall(partial, filter="data")
        else:
            with zipfile.ZipFile(address.path) as archive:
                archive.extractall(partial)
        partial.replace(folder)
    except (tarfile.TarError, zipfile.BadZipFile, zlib.error, EOFError) as error:
        beside(address, "json").unlink()  # so that the next fetch gets it anew
        raise InputError(
            f"{address.url}: this is no whole zip or tar archive ({error}). Fetch it again, or "
            "remove 'member=' if it is not meant to be one."
        ) from None
    finally:
        shutil.rmtree(partial, ignore_errors=True)


def files(address: Address) -> list[Path]:
    """The download, or the members of an archive, at any depth in it."""
    if not address.member:
        return [address.path]
    folder = beside(address, "unpacked")
    # Archives from macOS shadow each file with a hidden one.
    inner = [path for path in sorted(folder.rglob("*")) if not path.name.startswith("._")]
    names = {path: PurePosixPath(path.relative_to(folder).as_posix()) for path in inner}
    if found := [path for path, name in names.items() if name.match(address.member)]:
        return found
    some = ", ".join(map(str, sorted(names.values(), key=lambda name: len(name.parts))[:8]))
    raise InputError(
        f"nothing in {address.name} is named '{address.member}'. It holds {some or 'nothing'}, in "
        f"{folder}{os.sep}. Correct 'member='."
    )
