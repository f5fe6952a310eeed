"""Listening on loopback, and opening the browser."""

import secrets
import socket
import threading
import webbrowser
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import uvicorn
from starlette.applications import Starlette
from starlette.routing import Mount

from diarena.errors import InputError
from diarena.gui.guard import Guard
from diarena.gui.jobs import Jobs
from diarena.gui.routes import routes


def serve(port: int = 0, browser: bool = True) -> None:
    """Until Ctrl+C, which also stops the job that is running."""
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise InputError(
            f"--port {port}: cannot listen there ({error.strerror}). Choose another port."
        ) from None
    port, token, jobs = listener.getsockname()[1], secrets.token_urlsafe(24), Jobs()
    app = Guard(Starlette(routes=[Mount(f"/{token}", routes=routes(jobs))]), token, port)
    config = uvicorn.Config(
        app,
        lifespan="off",
        ws="none",
        log_level="warning",
        proxy_headers=False,
        timeout_graceful_shutdown=3,
    )
    link = f"http://127.0.0.1:{port}/{token}/"
    print(f"Diarena is at {link}\nKeep this link to yourself. Ctrl+C ends the server.", flush=True)
    with listener, TemporaryDirectory() as private, suppress(KeyboardInterrupt):
        if browser:
            _open(link, Path(private))
        _Server(config, jobs).run([listener])


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, jobs: Jobs) -> None:
        super().__init__(config)
        self._jobs = jobs

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._jobs.close()
        await super().shutdown(sockets)


def _open(link: str, private: Path) -> None:
    """By way of a file, since other users can read the browser's command line."""
    page = private / "diarena.html"
    page.write_text(f'<meta http-equiv="refresh" content="0; url={link}">', encoding="utf-8")
    threading.Thread(target=webbrowser.open, args=[page.as_uri()], daemon=True).start()
