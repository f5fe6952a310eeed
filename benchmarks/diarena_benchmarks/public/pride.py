"""Checksums and sizes of files in the PRIDE Archive, from version 3 of its API."""

import csv
import re

from diarena import api

from .addresses import Address, Checksum
from .downloading import Expected, text_at

FILES = "https://ftp.pride.ebi.ac.uk/pride/data/archive"
API = "https://www.ebi.ac.uk/pride/ws/archive/v3"


class Pride:
    """Asks once for each project."""

    def __init__(self) -> None:
        self._projects: dict[str, dict[str, Expected]] = {}

    def expected(self, address: Address) -> Expected:
        """Nothing, for a file from elsewhere."""
        match = re.match(rf"{re.escape(FILES)}/\d{{4}}/\d\d/(P[A-Z]D\d+)/", address.url)
        if not match:
            return Expected()
        if match[1] not in self._projects:
            self._projects[match[1]] = _listed(match[1])
        return self._projects[match[1]].get(address.name, Expected())


def _listed(accession: str) -> dict[str, Expected]:
    try:
        text = text_at(f"{API}/files/checksum/{accession}")
    except api.InputError as error:
        api.log.warning("PRIDE gives no checksums of %s. %s", accession, error)
        return {}
    listed = {}
    for row in csv.DictReader(
        text.splitlines(), delimiter="\t", quoting=csv.QUOTE_NONE, restval=""
    ):
        cells = {title.strip().lower(): cell.strip() for title, cell in row.items() if title}
        digest, size = cells.get("file-md5checksum", "").lower(), cells.get("file-size", "")
        listed[cells.get("file-name", "").rpartition("/")[2]] = Expected(
            Checksum("md5", digest) if re.fullmatch("[0-9a-f]{32}", digest) else None,
            int(size) if size.isdecimal() else None,
        )
    return listed
