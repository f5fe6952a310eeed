"""A new plugin package, ready to install."""

import keyword
import re
import sys
from importlib.metadata import PackageNotFoundError, distribution
from importlib.resources import files
from importlib.util import find_spec
from os import PathLike
from pathlib import Path

import jinja2

from diarena import api, registry
from diarena.errors import InputError, suggestion
from diarena.formats.files import atomic
from diarena.hookspecs import API_VERSION

# Each stage has a template, and a setting for its tests to try.
_OPTIONS = {
    "extraction": "edge_weight=1",
    "peak_detection": "candidates=5",
    "scoring": "fragments=4",
    "classification": "ridge=1",
    "fdr": "extra_decoys=2",
    "quantification": "fragments=3",
    "decoys": "kept=2",
    "calibration": "ppm=30",
    "joint_scoring": "neighbours=21",
    "conflicts": "shared=4",
    "peptidoforms": "odds=4",
    "peak_translation": "qvalue=0.05",
    "spectrum_prediction": "proline=2",
    "rt_prediction": "ridge=3",
    "mobility_prediction": "power=0.6",
    "screen": "ppm=15",
    "alignment": "knots=10",
    "refinement": "qvalue=0.1",
    "combiner": "first_weight=1",
    "normalisation": "least_shared=20",
    "protein_inference": "swissprot=False",
    "protein_fdr": "extra_decoys=2",
    "protein_quantities": "rounds=5",
}


def new_plugin(name: str, *, stage: str = "scoring", within: str | PathLike[str] = ".") -> Path:
    """Write the folder `name`: a package with a working stage, its tests and a benchmark suite.

    Parameters
    ----------
    name
        Of the folder, the package and the implementation.
    stage
        A key of a recipe that names an implementation, such as "fdr" or "normalisation".
    within
        Where to make the folder.

    Returns
    -------
    pathlib.Path
        The file that holds the implementation.

    Raises
    ------
    InputError
        If the name is unusable or taken, or the stage unknown. Nothing is written then.

    Examples
    --------
    >>> import tempfile, diarena
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     diarena.new_plugin("my_fdr", stage="fdr", within=folder).name
    'fdr.py'
    """
    if stage not in _OPTIONS:
        raise InputError(f"There is no template for '{stage}'. " + suggestion(stage, _OPTIONS))
    folder, package = Path(within, name), name.replace("-", "_")
    _check_name(name, package, stage, folder)
    class_name = "".join(word[0].upper() + word[1:] for word in re.split("[-_]", name))
    if class_name in dir(api) or keyword.iskeyword(class_name):
        class_name = f"My{class_name}"

    templates = files("diarena.templates")
    values = {"name": name, "package": package, "stage": stage, "class_name": class_name}
    values |= {"option": _OPTIONS[stage], "api_version": str(API_VERSION)}

    def filled(template: str) -> str:
        text = (templates / f"{template}.jinja").read_text("utf-8")
        return jinja2.Template(text, keep_trailing_newline=True).render(values)

    source = f"src/{package}/{stage}.py"
    code = (templates / "stages" / f"{stage}.py").read_text("utf-8")
    contents = {
        **{file: filled(file) for file in ("pyproject.toml", "README.md", "suite.yaml")},
        f"src/{package}/__init__.py": filled("hooks.py"),
        source: code.replace("class Example(", f"class {class_name}("),
        f"tests/test_{package}.py": filled("test.py"),
    }
    for file, text in contents.items():
        with atomic(folder / file) as partial:
            partial.write_text(text, encoding="utf-8")
    return folder / source


def _check_name(name: str, package: str, stage: str, folder: Path) -> None:
    if not re.fullmatch("[A-Za-z][A-Za-z0-9]*([-_][A-Za-z0-9]+)*", name) or keyword.iskeyword(name):
        raise InputError(
            f"'{name}' cannot name a Python package. Use letters and digits, with - or _ between "
            "words, as in my_scores."
        )
    if folder.exists() and not (folder.is_dir() and not any(folder.iterdir())):
        raise InputError(f"{folder}: it exists already. Choose another name, or move it away.")
    if registry.load().has_plugin(name) or name in registry.implementations(stage):
        raise InputError(f"A plugin is named '{name}' already. Choose another name.")
    if package in sys.stdlib_module_names or _is_installed(name, package):
        raise InputError(f"Python has a package named '{name}' already. Choose another name.")


def _is_installed(name: str, package: str) -> bool:
    try:
        return bool(distribution(name))
    except PackageNotFoundError:
        spec = find_spec(package)
        return bool(spec and spec.origin)
