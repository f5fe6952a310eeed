"""Who may use the server, and how it starts and ends."""

import json
import socket
import time
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

from diarena.cli import gui
from diarena.errors import InputError
from diarena.store.folder import locked


def ask(link, method, path, body=None, **headers):
    server = urlsplit(link)
    headers = {"Host": server.netloc, "Origin": f"http://{server.netloc}"} | headers
    connection = HTTPConnection(server.hostname, server.port, timeout=240)
    try:
        connection.request(method, path, body, {k: v for k, v in headers.items() if v is not None})
        response = connection.getresponse()
        return response.status, response.read().decode()
    finally:
        connection.close()


def call(link, name, **arguments):
    status, text = ask(link, "POST", f"{urlsplit(link).path}api/{name}", json.dumps(arguments))
    return status, json.loads(text)


@pytest.fixture
def every_route(link):
    from diarena.gui.jobs import Jobs
    from diarena.gui.routes import routes

    return [("POST" if "POST" in r.methods else "GET", r.path) for r in routes(Jobs())]


def test_every_route_needs_the_token(link, every_route):
    assert link.startswith("http://127.0.0.1:")
    token = urlsplit(link).path.strip("/")
    assert len(token) >= 32 and ("POST", "/api/run") in every_route
    for method, path in every_route:
        for wrong in ("", f"/{token[:-1]}", f"/{token}x", "/%C3%A9", f"/x/../{token}"):
            status, text = ask(link, method, wrong + path)
            assert status == 403 and token not in text
    assert ask(link, "GET", f"/{token}/", Origin=None)[0] == 200
    assert call(link, "status")[0] == 200


def test_a_socket_is_refused(link):
    upgrade = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
    assert ask(link, "GET", "/", **upgrade)[0] == 403


def test_every_route_checks_host_and_origin(link, every_route):
    server = urlsplit(link)
    foreign = f"example.invalid:{server.port}"
    for method, path in every_route:
        path = server.path + path[1:]
        assert ask(link, method, path, Host=foreign, Origin=f"http://{foreign}")[0] == 403
        for origin in (f"http://{foreign}", f"http://127.0.0.1:{server.port + 1}", "null"):
            assert ask(link, method, path, Origin=origin)[0] == 403
        if method == "POST":
            assert ask(link, method, path, Origin=None)[0] == 403


def test_only_known_pages_of_a_folder_are_served(link):
    path = urlsplit(link).path
    assert ask(link, "GET", f"{path}page?folder=data&name=library.tsv")[0] == 404
    assert ask(link, "GET", f"{path}../routes.py")[0] == 404


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("browse", {"text": "nowhere"}, "cannot be opened"),
        ("browse", {"text": "a\0b"}, "cannot be opened"),
        ("overview", {"text": "nowhere"}, "no such folder"),
        ("overview", {"text": "data"}, "holds no report"),
        ("open_pipeline", {"file": "nowhere.yaml"}, "nowhere.yaml"),
        ("run", {"form": {"command": "search"}}, "Add at least one run"),
        ("run", {"form": {"command": "serch"}}, "Did you mean 'search'"),
        ("status", {"seen": "many"}, "integer"),
    ],
)
def test_a_bad_call_gets_one_message(link, name, arguments, message):
    status, answer = call(link, name, **arguments)
    assert status == 400 and message in answer["error"]


def test_one_job_at_a_time_and_ending_the_server_ends_a_pipelines_step(serving, project):
    (gate := project / "0 first.gate").touch()
    values = {"runs": ["data/0 first.mzML"], "library": "data/library.tsv", "out": "ended"}
    form = {"command": "search", "values": values, "sets": {"calibration": "gated"}}
    try:
        with serving() as link:
            (command,) = call(link, "plan", form=form)[1]["commands"]
            steps = [{"name": "held", "command": command}]
            call(link, "save_pipeline", file="held.yaml", steps=steps, origin="")
            assert call(link, "execute", file="held.yaml")[0] == 200
            while "0 first waits at the gate" not in (now := call(link, "status")[1])["lines"]:
                assert now["state"] == "running", now["lines"]
                time.sleep(0.2)
            assert (project / "ended" / ".staging").exists()
            assert "A job is running" in call(link, "run", form=form)[1]["error"]
        with locked(project / "ended"):  # which a step that was still alive would refuse
            assert not (project / "ended" / "report.tsv").exists()
    finally:
        gate.unlink()


def test_a_port_in_use_is_named():
    pytest.importorskip("starlette", reason="the extra 'gui' is not installed")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(InputError, match=f"--port {port}: cannot listen"):
            gui.gui(port, browser=False)


def test_without_the_extra_it_says_what_to_install(monkeypatch):
    monkeypatch.setattr(gui, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"pip install '.*\[gui\]'"):
        gui.gui()
