import sys

import pytest

from diarena import api


def test_the_variable_moves_the_cache_and_nothing_is_made(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("DIARENA_CACHE", "moved")
    assert api.cache_folder() == tmp_path / "moved"
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have other places")
def test_an_empty_variable_leaves_it_where_the_system_keeps_caches(tmp_path, monkeypatch):
    monkeypatch.setenv("DIARENA_CACHE", "")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert api.cache_folder() == tmp_path / "diarena"
