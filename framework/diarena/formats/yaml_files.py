"""YAML as people save it: recipes, suites and pipelines."""

import re
from pathlib import Path
from typing import Any

import yaml

from diarena.errors import InputError
from diarena.formats.files import write_text
from diarena.formats.text import read_text

MAX_CHARACTERS = 10_000_000
MAX_NODES = 1_000_000  # after aliases are expanded
MAX_DEPTH = 50


class YamlMapping(dict[str, Any]):
    """A mapping that remembers the line of each key."""

    lines: dict[str, int]
    version: int = 1  # of the file's format


def place_in_yaml(path: Path, mapping: Any, key: str) -> str:
    """Say where a key stands, to start the message of an error.

    Parameters
    ----------
    path
        The file.
    mapping
        A mapping from `read_yaml`, which knows the lines of its keys.
    key
        One of its keys.

    Returns
    -------
    str
        The file and, if it is known, the line.

    Examples
    --------
    >>> path = Path("recipe.yaml")
    >>> api.place_in_yaml(path, api.read_yaml(path, "recipe"), "extends")
    'recipe.yaml, line 2'
    """
    line = getattr(mapping, "lines", {}).get(key)
    return f"{path}, line {line}" if line else str(path)


class _Spelt:
    """A number that keeps its spelling, since 1.10 or 001 may be a name or an argument."""

    text: str

    def __str__(self) -> str:
        return self.text


class _SpeltInt(_Spelt, int):
    pass


class _SpeltFloat(_Spelt, float):
    pass


class _Loader(yaml.SafeLoader):
    pass


def _construct_mapping(loader: _Loader, node: yaml.MappingNode) -> YamlMapping:
    mapping = YamlMapping()
    mapping.lines = {}
    for key, _ in node.value:
        if not isinstance(key, yaml.ScalarNode) or key.value in mapping.lines:
            problem = "a key must be a plain name, and appear only once"
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
        mapping.lines[key.value] = key.start_mark.line + 1
    loader.flatten_mapping(node)
    # Keys stay text, so that `null`, `on` and `1` can be names.
    mapping.update(
        (key.value, loader.construct_object(value, deep=True)) for key, value in node.value
    )
    return mapping


def _construct_number(loader: _Loader, node: yaml.ScalarNode) -> int | float | str:
    """As in YAML 1.2, 010 is not octal, and 7:30 is not a number in base 60."""
    text = node.value
    if ":" in text:
        return text
    if re.fullmatch(r"[+-]?\d+", text) and node.tag.endswith("int"):
        number = int(text)
    else:
        number = yaml.SafeLoader.yaml_constructors[node.tag](loader, node)
    if str(number) == text:
        return number
    spelt = _SpeltInt(number) if isinstance(number, int) else _SpeltFloat(number)
    spelt.text = text
    return spelt


_Loader.add_constructor("tag:yaml.org,2002:map", _construct_mapping)
_Loader.add_constructor("tag:yaml.org,2002:int", _construct_number)
_Loader.add_constructor("tag:yaml.org,2002:float", _construct_number)
_Loader.add_constructor("tag:yaml.org,2002:timestamp", lambda _, node: node.value)


def _check_size(root: yaml.Node) -> None:
    pending, seen = [(root, 0)], 0
    while pending:
        node, depth = pending.pop()
        seen += 1
        if seen > MAX_NODES or depth > MAX_DEPTH:
            raise RecursionError
        if isinstance(node, yaml.MappingNode):
            pending += [(value, depth + 1) for _, value in node.value]
        elif isinstance(node, yaml.SequenceNode):
            pending += [(value, depth + 1) for value in node.value]


def parse_yaml(text: str, source: object) -> Any:
    try:
        if len(text) > MAX_CHARACTERS:
            raise RecursionError
        loader = _Loader(text)
        if (root := loader.get_single_node()) is None:
            return None
        _check_size(root)
        return loader.construct_document(root)
    except RecursionError:
        raise InputError(
            f"{source}: this YAML is too large or too deeply nested. Simplify it."
        ) from None
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(
            f"{source}{line}: this is not valid YAML ({error.problem}). Indent with spaces, and "
            "put single quotes around text with colons or backslashes."
        ) from None
    except (yaml.YAMLError, ValueError, KeyError, AttributeError, IndexError) as error:
        reason = str(error).partition("\n")[0]
        raise InputError(f"{source}: this is not valid YAML ({reason}). Correct it.") from None


def read_yaml(path: Path, what: str, newest: int = 1) -> YamlMapping:
    """Read a YAML file that holds a mapping, and check its optional `format_version`.

    Parameters
    ----------
    path
        The file.
    what
        The kind of file, such as "recipe", for messages.
    newest
        The highest version that the caller can read.

    Returns
    -------
    YamlMapping
        The top mapping, less `format_version`, which is its `.version`.

    Examples
    --------
    >>> api.read_yaml(Path("recipe.yaml"), "recipe")["extends"]
    'diann'
    """
    content = parse_yaml(read_text(path), path)
    if not isinstance(content, YamlMapping):
        raise InputError(f"{path}: this is no {what}. Write lines of the form 'key: value'.")
    version = content.pop("format_version", 1)
    if str(version) not in map(str, range(1, newest + 1)):
        raise InputError(
            f"{place_in_yaml(path, content, 'format_version')}: this {what} has format version "
            f"{version}, and the newest known is {newest}. Upgrade Diarena."
        )
    content.version = int(version)
    return content


class _Dumper(yaml.SafeDumper):
    pass


_Dumper.add_representer(YamlMapping, _Dumper.represent_dict)
_Dumper.add_representer(_SpeltInt, lambda dumper, number: dumper.represent_int(int(number)))
_Dumper.add_representer(_SpeltFloat, lambda dumper, number: dumper.represent_float(float(number)))


def write_yaml(path: Path, content: dict[str, Any], version: int = 1) -> None:
    content = {"format_version": version, **content}
    write_text(path, yaml.dump(content, Dumper=_Dumper, sort_keys=False, allow_unicode=True))
