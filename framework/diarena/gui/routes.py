"""The page's files, and its calls: each takes JSON arguments by name and answers in JSON."""

import json
from collections.abc import Callable
from functools import cache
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
from diarena.gui import editor, losses, memory, results, step_files
from diarena.gui.browsing import listing
from diarena.gui.commands import Command
from diarena.gui.fields import Form
from diarena.gui.jobs import Job, Jobs
from diarena.gui.paths import absolute, short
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
        self.stamp, self.remember = results.stamp_of, memory.remember

    def start(self) -> dict[str, Any]:
        about = {"version": __version__, "folder": str(Path.cwd())}
        return {**about, "commands": _forms(), "panels": PANELS, "memory": memory.recalled()}

    def plan(self, form: Form, for_pipeline: bool = False) -> dict[str, Any]:
        plan = editor.plan_of(form, Path.cwd() if for_pipeline else None)
        return vars(plan) | {"lines": [command_line(command) for command in plan.commands]}

    def run(self, form: Form) -> None:
        plan = editor.plan_of(form)
        if faults := plan.errors | plan.missing | plan.absent:
            raise InputError(next(iter(faults.values())))
        folders = [plan.folder] if plan.folder else []
        self._jobs.start(Job(plan.commands, folders, form.command, plan.labels))

    def losses_of_run(self, form: Form) -> list[str]:
        if form.command == "pipeline":
            return losses.of_pipeline(absolute(str(form.values.get("file"))))
        return losses.of_commands(editor.plan_of(form).commands, Path.cwd())

    def losses_of_execute(self, file: str) -> list[str]:
        return losses.of_pipeline(absolute(file))

    def losses_of_save(self, file: str, steps: list[Step], saved: list[Step]) -> list[str]:
        return losses.of_saving(absolute(file), steps, saved)

    def outline(self, steps: list[Step], file: str) -> list[dict[str, Any]]:
        return step_files.outline(steps, editor.folder_of(file))

    def change_step(self, steps: list[Step], at: int, changed: list[Step], file: str) -> list[Step]:
        return step_files.with_step_changed(steps, at, changed, editor.folder_of(file))

    def exists(self, file: str) -> bool:
        return absolute(file).is_file()

    def open_pipeline(self, file: str) -> list[Step]:
        return read_pipeline(absolute(file))

    def save_pipeline(self, file: str, steps: list[Step], origin: str) -> list[Step]:
        return editor.save_pipeline(file, steps, origin)

    def execute(self, file: str) -> None:
        commands = [(Command.of(s.command), s.command) for s in read_pipeline(absolute(file))]
        plans = [c.plan(c.form(words, editor.folder_of(file))) for c, words in commands]
        folders = [short(absolute(p.folder, editor.folder_of(file))) for p in plans if p.folder]
        labels = {flag: label for plan in plans for flag, label in plan.labels.items()}
        self._jobs.start(Job([["pipeline", str(absolute(file))]], folders, labels=labels))

    def rows(
        self,
        folder: str,
        search: str,
        run: str,
        sort: str,
        falling: bool,
        start: int,
        stamp: str | None = None,
    ) -> dict[str, Any]:
        return results.opened(folder, stamp).table.page(search, run, sort, falling, start)

    def proteins(
        self, folder: str, search: str, sort: str, falling: bool, start: int, stamp: str
    ) -> dict[str, Any]:
        table = results.opened(folder, stamp).proteins
        about = {"columns": table.columns, "quantity": table.quantity}
        return table.page(search, "", sort, falling, start) | about

    def peak(
        self, folder: str, run: str, precursor: str, decoy: bool, stamp: str | None = None
    ) -> dict[str, Any]:
        return results.opened(folder, stamp).peak(run, precursor, decoy)


@cache
def _forms() -> dict[str, Any]:
    forms = {}
    for name in sorted(registry.implementations("commands").keys() - {"gui"}):
        try:
            command = Command(name)
            fields = own_fields() if name == "search" else list(command.offering().values())
        except Exception as error:
            log.warning("The command '%s' gets no form: %r.", name, error)
            continue
        forms[name] = {"summary": command.summary, "fields": fields}
    return forms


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
        except results.FolderChanged as error:
            answer, status = {"error": str(error)}, 409
        except (InputError, PluginError, OSError, ValidationError, json.JSONDecodeError) as error:
            answer, status = {"error": str(error)}, 400
        # Escaped to ASCII, so that file names that are no valid UTF-8 survive the trip.
        text = json.dumps(answer, default=to_jsonable_python)
        return Response(text, status, media_type="application/json")

    return Route(f"/api/{name}", endpoint, methods=["POST"])
