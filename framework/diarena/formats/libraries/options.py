"""The `library` section of a recipe."""

import re
from typing import Any, Literal

from pydantic import Field, field_validator

from diarena.data.calibration import Tolerance
from diarena.errors import suggestion
from diarena.formats.libraries.columns import FIELDS, POSITIONAL_FIELDS
from diarena.implementation import Implementation


class LibraryOptions(Implementation):
    """How the library is read."""

    headers: dict[str, str] = Field(default={})
    """Your own headers: `{mz: Parent}`, `mz=Parent,rt=Time`, or DIA-NN's list `*,*,Parent`."""

    modifications: dict[str, float] = Field(default={})
    """The mass shift of each modification that Unimod lacks: `{MyTag: 112.05}`."""

    labels: tuple[str, ...] = ()
    """Modifications that are isotopic labels, besides SILAC and Unimod's other `Label:` entries."""

    original_spelling: bool = False
    """Keep the library's names of modifications, instead of Unimod accessions."""

    fragment_tolerance: Tolerance | None = None
    """How far a fragment may lie from its ion, as in `20 ppm` or `0.5 Da`."""

    decoys: Literal["keep", "regenerate", "only"] = "keep"
    """Use the library's own decoys, with new ones if they are few; only new; or only its own."""

    @field_validator("headers", "modifications", "labels", mode="before")
    @classmethod
    def _from_text(cls, given: Any, info: Any) -> Any:
        if isinstance(given, str):
            given = [part.strip() for part in given.split(",") if part.strip()]
        if info.field_name == "labels" or not isinstance(given, list | tuple):
            return given
        parts = [str(part) for part in given]
        if all("=" in part for part in parts):
            pairs = (part.rpartition("=") for part in parts)
            return {name.strip(): value.strip() for name, _, value in pairs}
        if info.field_name == "headers" and len(parts) <= len(POSITIONAL_FIELDS):
            named = zip(POSITIONAL_FIELDS, parts, strict=False)
            return {field: header for field, header in named if header != "*"}
        return given

    @field_validator("headers")
    @classmethod
    def _known_fields(cls, headers: dict[str, str]) -> dict[str, str]:
        for field in headers.keys() - FIELDS.keys():
            raise ValueError(f"'{field}' is not a field of a library. {suggestion(field, FIELDS)}")
        return headers

    @field_validator("modifications")
    @classmethod
    def _spellable(cls, masses: dict[str, float]) -> dict[str, float]:
        return {re.sub(r"\[(.*?)\]", r"(\1)", name): mass for name, mass in masses.items()}
