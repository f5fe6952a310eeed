"""Writes the pages of docs/reference from the code: python scripts/reference.py"""

import inspect
import json
import subprocess
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import api_entries
import api_topics
import surface
from diarena import hookspecs, registry
from diarena.cli.plugins import default_of
from diarena.formats.output_columns import ENTRAPMENT_STATS, REPORT, STATS
from diarena.recipe.recipe import CHOICES, SECTIONS

FOLDER = Path(__file__).parents[1] / "docs" / "reference"
_NOTICE = "<!-- Written by `make docs` from the code. Edit it there. -->"
_EXAMPLES = (
    "The examples assume `import diarena, numpy as np, pandas as pd`, `from diarena import api` "
    "and `from pathlib import Path`, and a folder with a small run, its library and its result."
)


def _table(headers: list[str], rows: Iterable[Iterable[Any]]) -> str:
    cells = [[" ".join(str(cell).split()).replace("|", r"\|") for cell in row] for row in rows]
    lines = [headers, ["---"] * len(headers), *cells]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines) if cells else ""


def _summary(documented: Any) -> str:
    return inspect.cleandoc(documented.__doc__ or "").partition("\n\n")[0]


def _commands() -> Iterator[str]:
    yield "# Commands"
    yield (
        "Exit code 0 is success, 2 a wrong call or unusable input, and 1 anything else. "
        "[DIA-NN's flags](../diann-flags.md) have a page of their own."
    )
    for name, command in surface.commands().items():
        yield f"## {f'diarena {name}'.strip()}"
        yield inspect.cleandoc(command.help or "")
        rows = []
        for own in command.params:
            flags = [flag for flag in (*own.opts, *own.secondary_opts) if flag.startswith("-")]
            spelt = f"{', '.join(flags)} {own.metavar or ''}".strip() or own.name.upper()
            rows.append((f"`{spelt}`", "yes" * own.required, own.help or ""))
        yield _table(["Argument", "Required", "Meaning"], rows)


def _option_table(key: str, model: Any) -> str:
    rows = [
        (f"`{key}.{name}`", f"`{default_of(field) or json.dumps('')}`", field.description or "")
        for name, field in model.model_fields.items()
    ]
    return _table(["Option", "Default", "Meaning"], rows)


def _options() -> Iterator[str]:
    yield "# Options"
    yield (
        "Set them in a [recipe](../search.md#recipes), or as in `--set report.compact=true`. "
        "`diarena plugins` lists those of installed plugins too. A default of `...` must be given."
    )
    for section, model in SECTIONS.items():
        yield from (f"## {section}", _option_table(section, model))
    for stage in CHOICES:
        yield f"## {stage}"
        for name, model in registry.built_in(stage).items():
            yield from (f"**`{stage}={name}`**: {_summary(model)}", _option_table(stage, model))


def _columns() -> Iterator[str]:
    yield "# Columns"
    yield "[The result folder](../output.md) describes the files, and the smaller tables."
    yield "## report.tsv and report.parquet"
    rows = [(name, "yes" * column.compact, column.meaning) for name, column in REPORT.items()]
    yield _table(["Column", "Compact", "Meaning"], rows)
    yield from ("## stats.tsv", _table(["Column", "Meaning"], STATS.items()))
    yield from ("With `--entrap`, also:", _table(["Column", "Meaning"], ENTRAPMENT_STATS.items()))


def _hooks() -> Iterator[str]:
    yield "# Hooks"
    yield inspect.cleandoc(hookspecs.__doc__ or "")
    rows = []
    for kind in registry.KINDS:
        base = api_entries.contracts().get(kind)
        offers = f"[{base.__name__}](#{base.__name__.lower()})" if base else ""
        names = ", ".join(f"`{name}`" for name in registry.built_in(kind))
        rows.append(
            (f"`diarena_{kind}`", _summary(vars(hookspecs)[f"diarena_{kind}"]), offers, names)
        )
    yield _table(["Hook", "Job", "Subclass of", "Built in"], rows)
    yield "## The contracts"
    yield "[The Python API](api.md) has the types that they exchange. " + _EXAMPLES
    for base in api_entries.contracts().values():
        yield from api_entries.entry(base.__name__, base, depth=3)


def _link(name: str) -> str:
    return f"[{api_entries.escaped(name)}](#{name.lower()})"


def _api() -> Iterator[str]:
    topics = api_topics.by_topic()
    yield "# The Python API"
    yield (
        "What this page and [the hooks](hooks.md) list is public, and keeps working in later "
        "releases. All other modules and members are private. A plugin imports `diarena.api`, and "
        "derives its stage from one of [the contracts](hooks.md#the-contracts). A script that runs "
        "searches imports [`diarena`](#diarena)."
    )
    rows = [
        (topic or f"`{module}`", ", ".join(map(_link, names)))
        for module, own in topics.items()
        for topic, names in own.items()
    ]
    yield from (_table(["Topic", "Names"], rows), _EXAMPLES)
    for module, own in topics.items():
        yield f"## {module}"
        exports = surface.exports(module)
        for topic, names in own.items():
            yield f"### {topic}" * bool(topic)
            for name in names:
                yield from api_entries.entry(name, exports[name], depth=3 + bool(topic))
            if topic == api_topics.ALIASES:
                yield "Signatures also use these names, which are not there to be imported."
                yield from api_entries.unexported(depth=4)
        shown = {name for names in own.values() for name in names}
        if others := [f"`{name}`" for name in exports if name not in shown]:
            yield f"`{module}` also has these, which are described elsewhere: {', '.join(others)}."


def _formatted(parts: Iterable[str]) -> str:
    """A page whose code blocks pass `make lint`."""
    command = [sys.executable, "-m", "ruff", "format", "--stdin-filename", FOLDER / "page.md", "-"]
    text = "\n\n".join([_NOTICE, *filter(None, parts)]) + "\n"
    return subprocess.check_output(command, input=text, encoding="utf-8")


def pages() -> dict[Path, str]:
    return {
        FOLDER / f"{page.__name__[1:]}.md": _formatted(page())
        for page in (_commands, _options, _columns, _hooks, _api)
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8", newline="\n")
