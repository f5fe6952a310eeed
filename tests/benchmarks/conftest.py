import pytest

from diarena_benchmarks.report import page


@pytest.fixture
def without_figures(monkeypatch):
    """Figures are built but not rendered, which takes most of the time of a small benchmark."""

    def built(plot, table, methods):
        try:
            plot.draw(table, methods)
        except Exception as error:  # the page would log it and go on
            pytest.fail(f"{plot.title}: {error!r}")
        return {"svg": b""}

    monkeypatch.setattr(page, "rendered", built)
