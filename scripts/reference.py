"""Writes the pages of docs/reference from the code: python scripts/reference.py"""

import ast
import inspect
import json
import subprocess
import sys
import textwrap
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import surface
from diarena import hookspecs, registry
from diarena.cli.plugins import default_of
from diarena.formats.output_columns import REPORT, STATS
from diarena.recipe.recipe import CHOICES, SECTIONS

FOLDER = Path(__file__).parents[1] / "docs" / "reference"
_NOTICE = "<!-- Written by `make docs` from the code. Edit it there. -->"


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


def _without_bodies(code: Any, owner: type | None = None) -> list[str]:
    """The source of a function or class, less the code and all that is private."""
    lines = textwrap.dedent(inspect.getsource(code)).splitlines()
    (top,) = ast.parse("\n".join(lines)).body

    def head(node: Any) -> list[str]:
        first = node.body[0]
        start = min([first.lineno, *(d.lineno for d in getattr(first, "decorator_list", ()))])
        has_text = ast.get_docstring(node) is not None
        end = first.end_lineno if has_text else max(start - 1, node.lineno)
        kept = [line for line in lines[node.lineno - 1 : end] if line.strip()[:1] != "#"]
        if isinstance(node, ast.FunctionDef) and not has_text and kept[-1].endswith(":"):
            kept[-1] += " ..."
        return kept

    def members(body: list[Any]) -> Iterator[str]:
        keep = False
        for node in body:
            target = getattr(node, "target", None) or getattr(node, "targets", [None])[0]
            name = getattr(node, "name", None) or getattr(target, "id", getattr(target, "attr", ""))
            if not isinstance(node, ast.Expr):  # a text below a field goes with it
                keep = bool(name and owner and surface.is_public(owner, name))
                keep &= body is top.body or isinstance(target, ast.Attribute)  # and no local name
            if isinstance(node, ast.FunctionDef):
                marks = [f"    @{ast.unparse(mark)}" for mark in node.decorator_list]
                yield from ["", *marks, *head(node)] * keep
                if name == "__init__":
                    yield from members(node.body)
            elif keep and isinstance(target, ast.Attribute):
                kind = getattr(node, "annotation", None)
                yield f"    {name}: {ast.unparse(kind)}" if kind else f"    {name}"
            elif keep and (target or isinstance(node.value, ast.Constant)):
                text = textwrap.dedent("\n".join(lines[node.lineno - 1 : node.end_lineno]))
                yield textwrap.indent(text, "    ")

    if isinstance(top, ast.FunctionDef):
        return head(top)
    return [*(head(top) if code is owner else ()), *members(top.body)]


def _entry(name: str, value: Any) -> str:
    value = getattr(value, "py_func", value)
    if inspect.isfunction(value):
        lines = ["@contextmanager"] * hasattr(value, "__wrapped__") + _without_bodies(value)
    else:
        private = [base for base in surface.own_bases(value)[1:] if base.__name__ not in _names()]
        lines = [line for kind in (value, *private) for line in _without_bodies(kind, value)]
    return f"### {name}\n\n```py\n" + "\n".join(lines) + "\n```"


def _names() -> set[str]:
    return {
        "Table",
        "_Frozen",
        *(name for module in surface.MODULES for name in surface.exports(module)),
    }


def _bases() -> dict[str, type]:
    return {kind: base for kind in registry.KINDS if (base := registry.base_class(kind))}


def _hooks() -> Iterator[str]:
    yield "# Hooks"
    yield inspect.cleandoc(hookspecs.__doc__ or "")
    rows = []
    for kind in registry.KINDS:
        base = _bases().get(kind)
        offers = f"[{base.__name__}](#{base.__name__.lower()})" if base else ""
        names = ", ".join(f"`{name}`" for name in registry.built_in(kind))
        rows.append(
            (f"`diarena_{kind}`", _summary(vars(hookspecs)[f"diarena_{kind}"]), offers, names)
        )
    yield _table(["Hook", "Job", "Subclass of", "Built in"], rows)
    yield "## The contracts"
    yield inspect.cleandoc(inspect.getmodule(_bases()["scoring"]).__doc__ or "").partition("\n\n")[
        2
    ]
    yield "[The Python API](api.md) has the types that they exchange."
    yield from (_entry(base.__name__, base) for base in _bases().values())


def _api() -> Iterator[str]:
    yield "# The Python API"
    yield (
        "What this page and [the hooks](hooks.md) list is public, and keeps working in later "
        "releases. All other modules and members are private. A `Table` is a dataclass of arrays "
        "with one row per item, and has `len`, `take(rows)`, `concat(parts)` and `arrays()`. "
        "`Floats`, `Ints` and `Bools` are NumPy arrays."
    )
    shown: list[Any] = [*_bases().values()]
    for module in surface.MODULES:
        entries, others = [], []
        for name, value in surface.exports(module).items():
            is_code = inspect.isfunction(getattr(value, "py_func", value)) or (
                inspect.isclass(value) and surface.own_bases(value)
            )
            if is_code and not any(value is earlier for earlier in shown):
                entries.append(_entry(name, value))
                shown.append(value)
            else:
                others.append(f"`{name}`")
        yield from (f"## {module}", *entries, f"Also here: {', '.join(others)}." * bool(others))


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
