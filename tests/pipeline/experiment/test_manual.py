from pathlib import Path

import pytest

from diarena.pipeline.experiment.columns import GENES, REPORT, STATS
from diarena.pipeline.experiment.matrices import MATRICES, PRECURSOR_HEADERS
from diarena.pipeline.experiment.options import ProteinOptions, ReportOptions

DOCS = Path(__file__).parents[3] / "docs"


def manual_tables():
    """The report's and the statistics' columns, as Markdown."""
    report = [
        f"| {name} | {'yes' if column.compact else ''} | {column.meaning} |"
        for name, column in REPORT.items()
    ]
    stats = [f"| {name} | {meaning} |" for name, meaning in STATS.items()]
    return (
        "\n".join(["| Column | Compact | Meaning |", "|---|---|---|", *report]),
        "\n".join(["| Column | Meaning |", "|---|---|", *stats]),
    )


@pytest.mark.parametrize("table", manual_tables(), ids=["report", "stats"])
def test_the_column_tables_are_current(table):
    text = (DOCS / "output.md").read_text(encoding="utf-8")
    assert f"\n\n{table}\n\n" in text, f"docs/output.md needs this table:\n{table}"


def test_every_option_and_side_table_is_described():
    text = "".join((DOCS / f"{page}.md").read_text("utf-8") for page in ("output", "experiments"))
    names = [f"report.{name}" for name in [*ReportOptions.model_fields, *MATRICES]]
    names += [f"proteins.{name}" for name in ProteinOptions.model_fields]
    assert [name for name in [*names, *GENES, *PRECURSOR_HEADERS] if name not in text] == []
