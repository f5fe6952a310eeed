"""One public function, class, alias or constant as Markdown, from its source."""

import ast
import inspect
import textwrap
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from itertools import pairwise
from pathlib import Path
from typing import Any

import diarena
import docstrings
import surface
from diarena import registry

_UNEXPORTED = {
    "Rows": "diarena.data.arrays",
    "File": "diarena.workflows.search",
    "Overrides": "diarena.recipe.recipe",
}


def contracts() -> dict[str, type]:
    return {kind: base for kind in registry.KINDS if (base := registry.base_class(kind))}


@cache
def _homes() -> dict[str, str]:
    stubs = [path.read_text("utf-8") for path in Path(diarena.__file__).parent.glob("*.pyi")]
    imports = [node for stub in stubs for node in ast.parse(stub).body]
    return _UNEXPORTED | {own.name: f"diarena.{n.module}" for n in imports for own in n.names}


def home(name: str) -> str:
    """The module that defines a name of `diarena` or `diarena.api`."""
    return _homes()[name]


def is_class(value: Any) -> bool:
    return inspect.isclass(value) and bool(surface.own_bases(value))


def _name_of(node: Any) -> str:
    target = getattr(node, "target", None) or getattr(node, "targets", [None])[0]
    return getattr(node, "name", None) or getattr(target, "id", getattr(target, "attr", ""))


def assignment(name: str) -> tuple[Any, str]:
    """The statement that defines an alias or a constant, and the docstring below it."""
    module = ast.parse(inspect.getsource(import_module(home(name))))
    for node, below in pairwise(module.body):
        if _name_of(node) == name and isinstance(below, ast.Expr):
            return node, ast.literal_eval(below.value)
    raise LookupError(f"{name} has no docstring. Write one below it in {home(name)}.")


def _parsed(code: Any) -> tuple[list[str], Any]:
    source = textwrap.dedent(inspect.getsource(code))
    return source.splitlines(), ast.parse(source).body[0]


def _text(lines: list[str], node: Any) -> str:
    return textwrap.dedent("\n".join(lines[node.lineno - 1 : node.end_lineno]))


def _signature(node: ast.FunctionDef) -> str:
    marks = [
        f"@{text}\n" for mark in node.decorator_list if (text := ast.unparse(mark)) != "kernel"
    ]
    returns = f" -> {ast.unparse(node.returns)}" if node.returns else ""
    return f"{''.join(marks)}def {node.name}({ast.unparse(node.args)}){returns}:"


def _code(text: str) -> str:
    return f"```py\n{text}\n```"


def _sections(docstring: str | None) -> list[str]:
    return [docstrings.markdown(*section) for section in docstrings.sections(docstring).items()]


def _function(node: ast.FunctionDef) -> list[str]:
    return [_code(f"{_signature(node)} ..."), *_sections(ast.get_docstring(node))]


def _members(
    owner: type, lines: list[str], body: list[Any], in_init: bool = False
) -> Iterator[Any]:
    """The source of public fields and brief methods; the node of a method that has sections."""
    keep = False
    for node in body:
        name = _name_of(node)
        if not isinstance(node, ast.Expr):  # a text below a field goes with it
            keep = bool(name) and surface.is_public(owner, name)
            keep &= not in_init or ast.unparse(node).startswith("self.")
        if isinstance(node, ast.FunctionDef):
            docstring = ast.get_docstring(node)
            if keep and len(docstrings.sections(docstring)) > 1:
                yield node
            elif keep:
                text = _text(lines, node.body[0]) if docstring else "..."
                yield f"\n{_signature(node)}\n{textwrap.indent(text, '    ')}"
            if name == "__init__":
                yield from _members(owner, lines, node.body, in_init=True)
        elif keep and name and in_init:
            kind = getattr(node, "annotation", None)
            yield f"{name}: {ast.unparse(kind)}" if kind else name
        elif keep and (name or isinstance(node.value, ast.Constant)):
            yield _text(lines, node)


def _class(kind: type, depth: int) -> Iterator[str]:
    described = {"Table", "_Frozen", *(n for m in surface.MODULES for n in surface.exports(m))}
    hidden = [base for base in surface.own_bases(kind)[1:] if base.__name__ not in described]
    sources = [_parsed(own) for own in (kind, *hidden)]
    members = [member for lines, top in sources for member in _members(kind, lines, top.body)]
    top = sources[0][1]
    private = {"_Frozen", *(base.__name__ for base in hidden)}
    bases = ", ".join(base for base in map(ast.unparse, top.bases) if base not in private)
    body = "\n".join(member for member in members if isinstance(member, str)) or "..."
    introduction, *rest = _sections(ast.get_docstring(top))
    yield introduction
    yield _code(f"class {top.name}({bases}):\n{textwrap.indent(body, '    ')}")
    yield from rest
    for method in members:
        if not isinstance(method, str):
            title = top.name if method.name == "__init__" else f"{top.name}.{method.name}"
            yield from (f"{'#' * (depth + 1)} {title}()", *_function(method))


def escaped(name: str) -> str:
    """Markdown would set `__version__` in bold."""
    return name.replace("__", r"\_\_")


def entry(name: str, value: Any, depth: int) -> Iterator[str]:
    """A heading of that depth, and the blocks below it."""
    yield f"{'#' * depth} {escaped(name)}"
    value = getattr(value, "py_func", value)
    if inspect.isfunction(value):
        yield from _function(_parsed(value)[1])
    elif is_class(value):
        yield from _class(value, depth)
    else:
        node, docstring = assignment(name)
        is_alias = "TypeAlias" in ast.unparse(getattr(node, "annotation", ast.Constant(None)))
        if is_alias or isinstance(value, int | float):
            yield _code(f"{name} = {ast.unparse(node.value) if is_alias else value}")
        yield from _sections(docstring)


def unexported(depth: int) -> Iterator[str]:
    """The types that public signatures name, though no public module exports them."""
    for name in _UNEXPORTED:
        yield from entry(name, None, depth)
    yield from entry("Table", import_module("diarena.data.arrays").Table, depth)
