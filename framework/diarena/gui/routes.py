"""The page's files, and its calls: each takes JSON arguments by name and answers in JSON."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pydantic import ValidationError, validate_call
from pydantic_core import to_jsonable_python
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import FileResponse, PlainTextResponse, Response
from starlette.routing import BaseRoute, Route

from diarena import registry
from diarena.errors import InputError, PluginError
from diarena.gui import editor, results
from diarena.gui.browsing import listing
from diarena.gui.commands import Command
from diarena.gui.fields import Form
from diarena.gui.jobs import Jobs
from diarena.gui.paths import absolute
from diarena.gui.search_form import PANELS, own_fields
from diarena.gui.shell import command_line
from diarena.jobs.pipelines import Step, read_pipeline
from diarena.log import log
from diarena.version import __version__

_STATIC = Path(__file__).with_name("static")
# Named here, since on Windows the registry decides what a guess would give.
_MEDIA = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
# A result folder may come from anyone: its pages get no scripts, no network and no origin.
_SANDBOX = "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:"


class _Calls:
    def __init__(self, jobs: Jobs) -> None:
        self._jobs = jobs
        self.status, self.stop, self.clear_log = jobs.status, jobs.stop, jobs.clear_log
        self.browse, self.overview, self.step_form = listing, results.overview, editor.form_of

    def start(self) -> dict[str, Any]:
        commands = {}
        for name in sorted(registry.implementations("commands").keys() - {"gui"}):
            try:
                command = Command(name)
            except Exception as error:
                log.warning("The command '%s' gets no form: %r.", name, error)
                continue
            fields = own_fields() if name == "search" else list(command.fields.values())
            commands[name] = {"summary": command.summary, "fields": fields}
        about = {"version": __version__, "folder": str(Path.cwd())}
        return {**about, "commands": commands, "panels": PANELS}

    def plan(self, form: Form, for_pipeline: bool = False) -> dict[str, Any]:
        plan = editor.plan_of(form, Path.cwd() if for_pipeline else None)
        return vars(plan) | {"lines": [command_line(command) for command in plan.commands]}

    def run(self, form: Form) -> None:
        plan = editor.plan_of(form)
        if faults := plan.errors | plan.missing | plan.absent:
            raise InputError(next(iter(faults.values())))
        self._jobs.start(plan.commands, plan.folder)

    def exists(self, file: str) -> bool:
        return absolute(file).is_file()

    def open_pipeline(self, file: str) -> list[Step]:
        return read_pipeline(absolute(file))

    def save_pipeline(self, file: str, steps: list[Step], origin: str) -> list[Step]:
        return editor.save_pipeline(file, steps, origin)

    def execute(self, file: str) -> None:
        steps = read_pipeline(absolute(file))
        commands = [(Command.of(step.command), step.command) for step in steps]
        folders = [c.plan(c.form(words, absolute(file).parent)).folder for c, words in commands]
        last = next(filter(None, reversed(folders)), "")
        self._jobs.start([["pipeline", str(absolute(file))]], last)

    def rows(
        self, folder: str, search: str, run: str, sort: str, falling: bool, start: int
    ) -> dict[str, Any]:
        return results.opened(folder).table.page(search, run, sort, falling, start)

    def peak(self, folder: str, run: str, precursor: str, decoy: bool) -> dict[str, Any]:
        return results.opened(folder).peak(run, precursor, decoy)


def routes(jobs: Jobs) -> list[BaseRoute]:
    def saved_log(request: Request) -> Response:
        text = jobs.log().encode(errors="backslashreplace")
        name = {"content-disposition": 'attachment; filename="diarena-log.txt"'}
        return PlainTextResponse(text, headers=name)

    calls = _Calls(jobs)
    names = [name for name in dir(calls) if not name.startswith("_")]
    files = {file.name: file for file in _STATIC.iterdir() if file.suffix in _MEDIA}
    files[""] = files["index.html"]
    return [
        *(_call_route(name, getattr(calls, name)) for name in names),
        *(_file_route(name, file) for name, file in files.items()),
        Route("/log.txt", saved_log),
        Route("/page", _page),
    ]


def _file_route(name: str, file: Path) -> Route:
    return Route(f"/{name}", lambda _: FileResponse(file, media_type=_MEDIA[file.suffix]))


def _page(request: Request) -> Response:
    query = request.query_params
    try:
        file = results.page_file(query.get("folder", ""), query.get("name", ""))
    except InputError as error:
        return PlainTextResponse(str(error), 404)
    return FileResponse(file, media_type="text/html", headers={"content-security-policy": _SANDBOX})


def _call_route(name: str, function: Callable[..., Any]) -> Route:
    checked = validate_call(function)

    async def endpoint(request: Request) -> Response:
        try:
            if not isinstance(arguments := await request.json(), dict):
                raise InputError("A call takes its arguments by name.")
            answer, status = await run_in_threadpool(checked, **arguments), 200
        except (InputError, PluginError, OSError, ValidationError, json.JSONDecodeError) as error:
            answer, status = {"error": str(error)}, 400
        # Escaped to ASCII, so that file names that are no valid UTF-8 survive the trip.
        text = json.dumps(answer, default=to_jsonable_python)
        return Response(text, status, media_type="application/json")

    return Route(f"/api/{name}", endpoint, methods=["POST"])
