"""The public data sets that Diarena knows. Each has the shipped suite of its name."""

from dataclasses import dataclass
from pathlib import Path

from diarena import api


@dataclass(frozen=True)
class PublicData:
    title: str
    size: str
    licence: str
    citation: str
    page: str
    by_hand: str = ""  # why its files cannot be fetched


def catalogue() -> dict[str, PublicData]:
    content = api.read_yaml(Path(__file__).with_name("catalogue.yaml"), "catalogue")
    return {name: PublicData(**fields) for name, fields in content.items()}
