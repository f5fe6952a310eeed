"""The four panels of a search: where each field goes, and the commands that they come to."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from diarena.chemistry.cleavage import PROTEASES
from diarena.errors import InputError
from diarena.experiment.entrapment import SHUFFLED
from diarena.formats.runs.names import run_name
from diarena.gui import shell
from diarena.gui.commands import Command
from diarena.gui.fields import Field, Form, Group, Plan
from diarena.gui.paths import exists
from diarena.gui.recipe_form import RecipeForm
from diarena.recipe.recipe import DEFAULT_RECIPE, SWITCHES, Recipe, parse_overrides

PANELS = {
    "Input": ["runs", "library", "fasta", "entrap", "proteins", "input"],
    "Output": ["out", "report", "qc"],
    "Precursor ion generation": [
        "digest",
        "spectrum_prediction",
        "rt_prediction",
        "mobility_prediction",
    ],
    "Algorithm": ["recipe", "search"],
}
"""Other parameters of the command go to Output, and other parts of a recipe to Algorithm."""

# The parameters of `search` that are short for an option, which has the field.
_FLAGS = {
    "qvalue": "report.qvalue",
    "report_decoys": "report.decoys",
    "design": "report.design",
    "pdf": "qc.pdf",
    "second_pass": "search.second_pass",
    "seed": "search.seed",
}
_SECOND_PASS = {"true": "--second-pass", "false": "--no-second-pass"}
_FEATURED = {
    "proteins.reannotate": "Reannotate proteins",
    "report.qvalue": "Precursor FDR (q-value)",
    "report.matrices": "Quantity matrices",
    "report.design": "Design table",
    "qc.pdf": "PDF report",
    "digest.protease": "Protease",
    "digest.missed_cleavages": "Missed cleavages",
    "digest.fixed_modifications": "Fixed modifications",
    "digest.variable_modifications": "Variable modifications",
    "digest.excise_methionine": "N-terminal M excision",
    "digest.max_variable_modifications": "Most variable modifications",
    "digest.length": "Peptide length",
    "digest.charge": "Precursor charge",
    "digest.precursor_mz": "Precursor m/z",
    "digest.fragment_mz": "Fragment m/z",
    "search.second_pass": "Second pass",
    "search.rt_profiling": "RT profiling",
    "calibration.ms2_tolerance": "MS2 mass accuracy",
    "calibration.ms1_tolerance": "MS1 mass accuracy",
    "calibration.scan_window": "Scan window (cycles)",
    "classification.networks": "Neural networks",
    "quantification.strategy": "Strategy",
}
_HINTS = {
    "search.second_pass": "transfer, from 3 runs",
    "digest.variable_modifications": "one per line, such as Oxidation,M",
    "calibration.ms2_tolerance": "automatic, or 15 ppm",
    "calibration.ms1_tolerance": "automatic, or 15 ppm",
    "calibration.scan_window": "automatic",
}
_MODIFICATIONS = ("Carbamidomethyl,C", "Oxidation,M", "Acetyl,*n", "Phospho,STY", "Deamidated,NQ")
_NAMES = {
    "digest.protease": tuple(PROTEASES),
    "digest.fixed_modifications": _MODIFICATIONS,
    "digest.variable_modifications": _MODIFICATIONS,
}
_GROUP_LABELS = {
    "input": "Reading runs",
    "library": "Reading the library",
    "proteins": "Protein annotation",
    "qc": "Quality control",
}
_LABELS = {
    "library": "Spectral library",
    "fasta": "FASTA files",
    "entrap": "Entrapments",
}
_MORE_OUTPUTS = {
    "out_library": (
        "Output library",
        "Also write a library, such as library.tsv, of what was found. Without runs: the library "
        "predicted from the FASTA files, or else the spectral library, converted.",
    ),
    "out_prosit": (
        "Prosit input",
        "Also write the CSV that Prosit takes, from the FASTA files or else the library.",
    ),
}


def own_fields() -> list[Field]:
    """The fields that are no part of the recipe."""
    fields = {
        key: replace(field, label=_LABELS.get(key, field.label))
        for key, field in Command("search").offering().items()
        if key != "sets" and key not in _FLAGS
    }
    fields["recipe"] = replace(fields["recipe"], placeholder=DEFAULT_RECIPE)
    fields["entrap"] = replace(fields["entrap"], names=(SHUFFLED,), placeholder="none")
    fields["cluster"] = replace(fields["cluster"], placeholder="this computer")
    more = [
        Field(key, label, "path", help, placeholder="none", output=True)
        for key, (label, help) in _MORE_OUTPUTS.items()
    ]
    return [fields.pop("out"), *more, *fields.values()]


def plan_search(form: Form, folder: Path | None = None) -> Plan:
    """With a `folder`, relative paths start there and are made absolute."""
    plan, values = Plan(), dict[str, Any](form.values)
    try:
        recipe = _recipe(values.get("recipe", ""))
        plan.recipe = values.get("recipe", "")
    except InputError as error:
        plan.errors["recipe"], recipe = str(error), Recipe.load()
    fields = RecipeForm(recipe, form.sets, folder)
    plan.sets = fields.carried_over()
    if plan.sets != form.sets:
        fields = RecipeForm(recipe, plan.sets, folder)
    plan.unused = [key for key in plan.sets if key not in fields.fields]
    runs = tuple(run_name(Path(run)) for run in values.get("runs", ()))
    plan.groups = [_presented(g, _NAMES | {"search.settings_from": runs}) for g in fields.groups]
    plan.labels = {f.key: f.label for g in plan.groups for f in [g.choice, *g.fields] if f}
    plan.errors |= fields.errors
    plan.doubts |= fields.doubts
    sets = _as_texts(fields.changes)

    for step, names in _steps(values, fields.changes, form.extra):
        part = Command(step.command).plan(step, folder)
        plan.commands += part.commands
        plan.folder = plan.folder or part.folder
        plan.labels = part.labels | plan.labels
        for kind in ("errors", "missing", "absent"):
            faults = {names.get(key, key): text for key, text in getattr(part, kind).items()}
            getattr(plan, kind).update({key: text for key, text in faults.items() if key})
    plan.labels |= {f"--{key}": label for key, label in _LABELS.items()}
    plan.labels |= {f"--{p.replace('_', '-')}": plan.labels[key] for p, key in _FLAGS.items()}
    if "runs" in plan.missing:
        plan.missing["runs"] = "Add at least one run."
    if not (values.get("library") or values.get("fasta")):
        plan.missing["library"] = "Choose a spectral library, a FASTA file, or both."
    if not plan.errors:
        try:
            words = ["search", *shell.split(form.extra)]
            Recipe.load(recipe, [*sets, *_sets_of(Command("search").form(words))])
        except InputError as error:
            plan.errors["extra"] = str(error)
    return plan


def search_form(arguments: Sequence[str], folder: Path) -> Form:
    """The form of a search's arguments. Changes that have no field become additional options."""
    form = Command("search").form(arguments, folder)
    sets = dict(text.partition("=")[::2] for text in _sets_of(form))
    recipe = _recipe(str(form.values.get("recipe", "")))
    form.values.pop("sets", None)
    texts = {flag: text for text, flag in _SECOND_PASS.items()}
    for parameter, key in _FLAGS.items():
        if (value := form.values.pop(parameter, None)) is not None:
            sets[key] = "true" if value is True else texts.get(str(value), str(value))
    # Naming a stage switches it on, also the recipe's own, which the form shows as no change.
    sets = {option: "true" for stage, option in SWITCHES.items() if stage in sets} | sets
    # Choices with their options inside, and options of such choices, stay as they were typed.
    nested = [key for key, value in parse_overrides(_as_texts(sets)).items() if _nests(value)]
    plain = {k: v for k, v in sets.items() if not any(f"{k}.".startswith(f"{n}.") for n in nested)}
    groups = RecipeForm(recipe, plain, folder)
    known = groups.fields
    form.sets = {key: groups.changes.get(key, text) for key, text in plain.items() if key in known}
    others = [f"{key}={text}" for key, text in sets.items() if key not in form.sets]
    form.extra = shell.joined([word for text in others for word in ("--set", text)])
    return form


def _recipe(text: str) -> Recipe:
    """The default stands in for a file that an earlier step may make."""
    is_awaited = text.endswith((".yaml", ".yml")) and not exists(Path(text))
    return Recipe.load(None if is_awaited else text or None)


def _nests(value: Any) -> bool:
    return any(isinstance(one, dict) for one in (value if isinstance(value, list) else [value]))


def _sets_of(form: Form) -> list[str]:
    sets = form.values.get("sets")
    return sets if isinstance(sets, list) else []


def _as_texts(sets: dict[str, str]) -> list[str]:
    return [f"{key}={text}" for key, text in sets.items()]


def _steps(
    values: dict[str, Any], changes: dict[str, str], extra: str
) -> list[tuple[Form, dict[str, str]]]:
    """Each command's form, and which field stands for each of its parameters."""
    steps: list[tuple[Form, dict[str, str]]] = []
    library, sets = values.get("library", ""), _as_texts(changes)
    shared = {key: values.get(key, "") for key in ("recipe", "threads")}

    def add(command: str, own: dict[str, Any], **names: str) -> None:
        steps.append((Form(command=command, values=own, extra="" if steps else extra), names))

    def predict(key: str, **flags: bool) -> None:
        source = values.get("fasta") or ([library] if library else [])
        own = {**shared, **flags, "source": source, "out": values[key], "sets": sets}
        add("library predict", own, source="fasta" if values.get("fasta") else "library", out=key)

    if values.get("runs") or not any(values.get(key) for key in _MORE_OUTPUTS):
        own, left = dict(values), dict(changes)
        for parameter, key in _FLAGS.items():
            if parameter == "second_pass":
                if left.get(key) in _SECOND_PASS:
                    own[parameter] = _SECOND_PASS[left.pop(key)]
            elif left.get(key, "false") != "false":  # the other flags cannot turn an option off
                own[parameter] = left.pop(key)
        add("search", own | {"sets": _as_texts(left)}, **_FLAGS)
        if out := values.get("out_library"):
            own = {"result": values.get("out", ""), "out": out, "threads": shared["threads"]}
            add("library from-results", own, result="", out="out_library")
    elif values.get("out_library") and values.get("fasta"):
        predict("out_library")
    elif out := values.get("out_library"):
        own = {"source": library, "target": out}
        own["sets"] = [text for text in sets if text.startswith("library.")]
        add("library convert", own, source="library", target="out_library")
    if values.get("out_prosit"):
        predict("out_prosit", prosit=True)
    return steps


def _placeholder(field: Field) -> str:
    """Where an implementation has a fixed default, empty does not mean automatic."""
    is_fixed = field.placeholder and not field.optional
    return field.placeholder if is_fixed else _HINTS.get(field.key, field.placeholder)


def _presented(group: Group, names: dict[str, tuple[str, ...]]) -> Group:
    order = {key: place for place, key in enumerate(_FEATURED)}
    fields = [
        replace(
            field,
            label=_FEATURED.get(field.key, field.label),
            names=names.get(field.key, ()),
            featured=field.key in _FEATURED,
            placeholder=_placeholder(field),
        )
        for field in sorted(group.fields, key=lambda field: order.get(field.key, len(order)))
    ]
    return replace(group, label=_GROUP_LABELS.get(group.key, group.label), fields=fields)
