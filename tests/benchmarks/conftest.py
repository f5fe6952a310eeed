import pytest

from diarena_benchmarks.report import page


@pytest.fixture
def without_figures(monkeypatch):
    """Drawing takes most of the time of a small benchmark."""
    monkeypatch.setattr(page, "rendered", lambda *_: {"svg": b""})
