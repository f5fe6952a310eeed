from pathlib import Path

from diarena.experiment.report.matrices import MATRICES, PRECURSOR_HEADERS
from diarena.formats.output_columns import GENES

DOCS = Path(__file__).parents[2] / "docs"


def test_every_side_table_is_described():
    text = (DOCS / "output.md").read_text("utf-8")
    names = [*(f"report.{name}" for name in MATRICES), *GENES, *PRECURSOR_HEADERS]
    assert [name for name in names if name not in text] == []
