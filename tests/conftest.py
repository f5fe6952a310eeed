import socket
from pathlib import Path

import pytest
from hypothesis import settings

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    """Real public files, read in place."""
    if not (SHARED / "data").is_dir():
        pytest.skip("the real data in ../shared/data are absent")
    return SHARED / "data"


@pytest.fixture(autouse=True)
def no_network(monkeypatch):
    """Nothing may reach beyond this machine."""
    connect = socket.socket.connect

    def only_loopback(self, address):
        if isinstance(address, tuple) and address[0] not in ("127.0.0.1", "::1", "localhost"):
            raise AssertionError(f"tried to connect to {address}")
        return connect(self, address)

    monkeypatch.setattr(socket.socket, "connect", only_loopback)


@pytest.fixture(scope="session")
def simulated(tmp_path_factory):
    """simulated(**changes) is a small experiment with known truth; equal calls share one."""
    from diarena_benchmarks.simulation import Design, simulate

    small = {"precursors": 1000, "entrapment": 1, "minutes": 2, "windows": 4, "signal": 300}
    made = {}

    def experiment(**changes):
        key = repr(sorted(changes.items()))
        if key not in made:
            made[key] = simulate(Design(**small | changes), tmp_path_factory.mktemp("simulated"))
        return made[key]

    return experiment


@pytest.fixture(autouse=True)
def no_plugin_left_behind(monkeypatch):
    """What `use_plugin` adds lasts until the process ends."""
    from diarena import registry

    monkeypatch.setenv(registry.FILES_VARIABLE, "")
    before = dict(registry.load().list_name_plugin())
    yield
    for name in dict(registry.load().list_name_plugin()).keys() - before.keys():
        registry.remove(name)


@pytest.fixture(autouse=True, scope="session")
def own_cache(tmp_path_factory):
    """The user's cache is neither read nor filled."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("DIARENA_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield
