"""A data set made ready: blind inputs for the methods, and the labels for the metrics."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from diarena import api
from diarena.api import Proteome, Recipe

from .. import simulation
from ..entrapment.merging import MARKER, recorded_pairs, with_entrapments
from ..simulation.design import FILE_FIELDS, named_files
from ..storage import Hashes, key_of, read_record, write_record
from ..suite.datasets import Dataset
from .blinding import blind_fasta, blind_library, keep_library
from .labels import ByName, BySequence, Labeller, marked
from .truth_table import read_truth

_PROTEINS = ["protein_ids", "protein_names"]


@dataclass(eq=False)
class Case:
    """One seed of a design, or of the searches of real data."""

    data: Dataset
    label: Labeller
    seed: int = 0
    library: Path | None = None  # blind
    fasta: Path | None = None  # blind
    open_library: Path | None = None  # with its real names, for outside programs
    pairs: dict[str, str] = field(default_factory=dict)
    truth: pd.DataFrame | None = None
    windows: list[list[list[float]]] = field(default_factory=list)  # of each run that has any
    listed: pd.DataFrame | None = None  # id, mz, protein_ids and entrapment of a library's targets
    proteins: pd.DataFrame | None = None  # of a library-free search
    _searched: dict[Any, np.ndarray] = field(default_factory=dict)

    def searched(self, recipe: Recipe | None) -> np.ndarray:
        """[precursors, proteins] x [entrapments, others] within the isolation windows."""
        recipe = self.data.adjusted(recipe or Recipe.load())
        options = recipe.digest if self.fasta else None
        if options not in self._searched:
            if self.proteins is not None:
                table = api.digest_proteins(self.proteins, recipe.digest)
                times = _times_searched(table["mz"], self.windows)
                table, times = table[times > 0], times[times > 0]
                is_entrapment = self.label(table["sequence"], table[_PROTEINS])["Entrapment"]
                table = table.assign(entrapment=is_entrapment.to_numpy())
            elif self.listed is not None:
                table, times = self.listed, _times_searched(self.listed["mz"], self.windows)
            else:
                return np.array([[self.data.ratio or 0, 1], [0, 0]])
            self._searched[options] = _counts(table, times)
        return self._searched[options]


def _times_searched(mz: pd.Series, windows: list[list[list[float]]]) -> api.Floats:
    """The share of runs that isolate each m/z."""
    times = np.zeros(len(mz))
    for bounds in windows:
        lows, highs = np.sort(bounds, axis=0).T
        times += np.searchsorted(lows, mz, "right") > np.searchsorted(highs, mz, "left")
    return times / len(windows) if windows else times + 1


def _counts(table: pd.DataFrame, times: api.Floats) -> np.ndarray:
    kind = table["entrapment"].to_numpy()
    lists = table.loc[times > 0, ["protein_ids", "entrapment"]].drop_duplicates()
    members = lists.assign(protein_ids=lists["protein_ids"].str.split(";")).explode("protein_ids")
    # A foreign protein that shares a peptide with the sample still has entrapments.
    foreign = members.groupby("protein_ids")["entrapment"].any()
    return np.array([[times[kind].sum(), times[~kind].sum()], [foreign.sum(), (~foreign).sum()]])


def prepare(data: Dataset, folder: Path, hashes: Hashes) -> list[Case]:
    if data.designs:
        return [_simulated(data, design, folder, hashes) for design in data.designs]
    case = _labelled(data, folder)
    if data.truth:
        _add_truth(case, data.truth)
    with data.entry.blamed("runs"):
        windows = [_windows(data, run, folder, hashes) for run in data.runs]
    case.windows = windows if all(windows) else []
    if data.has_entrapments and not case.searched(None)[0].all():
        raise data.entry.fault(
            "entrapment",
            "the runs' isolation windows must hold both entrapments and other precursors, and do "
            "not. Check that the runs and the precursors belong together.",
        )
    return [replace(case, seed=seed) for seed in data.search_seeds]


def _add_truth(case: Case, path: Path) -> None:
    data, listed = case.data, None if case.listed is None else case.listed["id"]
    with data.entry.blamed("truth"):
        case.truth = read_truth(path, [api.run_name(run) for run in data.runs], listed)
    if not data.runs:  # a report is then held to the runs of the table
        case.data = replace(data, conditions=dict.fromkeys(case.truth["Run"], "") | data.conditions)


def _simulated(data: Dataset, design: simulation.Design, folder: Path, hashes: Hashes) -> Case:
    place = folder / key_of(
        design.model_dump(mode="json", exclude={*FILE_FIELDS}),
        {name: hashes.file(path) for name, path in named_files(design).items()},
        [*design.species, *design.conditions],
        Recipe.load().stamp([]),  # of Diarena's code, and so of the simulator
    )
    record = read_record(place / "design.json")
    if not record or not all((place / name).exists() for name in record["files"]):
        api.log.info("Simulating %s, seed %d", data.name, design.seed)
        with data.entry.blamed("simulate"):
            made = simulation.simulate(design, place)
        names = [path.name for path in (*made.runs, made.library, made.fasta)]
        names.append("truth.tsv")
        files_made = [place / name for name in names]
        fields = design.model_dump(mode="json")
        write_record(place / "design.json", {"files": names, **fields}, files_made)
    truth = pd.read_csv(
        place / "truth.tsv",
        sep="\t",
        keep_default_na=False,
        converters={"Run": str, "Condition": str},
    )
    conditions = dict(zip(truth["Run"], truth["Condition"], strict=True))
    files = replace(data, runs=[place / f"{run}.mzML" for run in conditions], conditions=conditions)
    if data.library_free:
        files.fasta = [place / "proteins.fasta"]
    else:
        files.library = place / "library.tsv"
    case = _labelled(files, folder)
    case.seed, case.truth = design.seed, truth
    case.windows = [[[design.mz_low, design.mz_high]]]
    if design.into and data.library_free:
        case.windows = [_windows(data, design.into, folder, hashes)]
    return case


def _labelled(data: Dataset, folder: Path) -> Case:
    if data.fasta and not data.library:
        return _from_fasta(data, folder)
    proteins = [*_proteins(data, "fasta")["sequence"], *_proteins(data, "contaminants")["sequence"]]
    merges = data.shuffled or data.foreign is not None
    sample = _sample_proteome(data) if proteins and not merges else None
    label = ByName(MARKER if merges else data.marker, data.species, sample)
    case = Case(data, label, open_library=data.library)
    if not data.library:
        return case
    options = data.adjusted(Recipe.load(), reading=True).library
    with data.entry.blamed("library"):
        library = api.read_library(data.library, options)
    if merges:
        with data.entry.blamed("entrapment"):
            foreign = api.read_library(data.foreign, options) if data.foreign else None
            made = with_entrapments(library, foreign, proteins)
        library, case.pairs = made.library, made.pairs
        case.open_library = keep_library(library, folder, "tsv")
    targets = library.precursors[~library.precursors["decoy"]]
    label.learn(targets["sequence"], targets[_PROTEINS])
    kind = label(targets["sequence"], targets[_PROTEINS])["Entrapment"].to_numpy()
    _check_names(data, kind, targets[_PROTEINS], data.library)
    case.listed = targets[["mz", "protein_ids"]].assign(id=library.ids, entrapment=kind)
    if not merges:
        pairs, ids = recorded_pairs(data.library), library.ids[targets.index]
        is_current = {*ids[kind]} <= pairs.keys() and {*ids[~kind]} >= {*pairs.values()}
        case.pairs = pairs if is_current and kind.any() else {}
    case.library = blind_library(library, folder)
    return case


def _proteins(data: Dataset, key: str) -> pd.DataFrame:
    files = getattr(data, key)
    with data.entry.blamed(key):
        return api.read_fasta(files)


def _sample_proteome(data: Dataset) -> Proteome:
    """The FASTA file of a two-species library may hold both species."""
    own = _proteins(data, "fasta")
    own = own[~marked(own[["accession", "name"]], data.marker)]
    return Proteome([*own["sequence"], *_proteins(data, "contaminants")["sequence"]])


def _from_fasta(data: Dataset, folder: Path) -> Case:
    own, contaminants = _proteins(data, "fasta"), _proteins(data, "contaminants")
    is_marked = marked(own[["accession", "name"]], data.marker)
    _check_names(data, is_marked, own[["accession", "name"]], data.fasta[0])
    with data.entry.blamed("entrapment"):
        foreign = api.read_fasta(data.foreign) if data.foreign else own[is_marked]
    # What the sample lists stays the sample's, even if the foreign file repeats it.
    parts = [own[~is_marked].assign(foreign=False), contaminants.assign(foreign=False)]
    table = pd.concat([*parts, foreign.assign(foreign=True)])
    table = table.drop_duplicates(["accession", "sequence"], ignore_index=True)
    repeat = table.groupby("accession").cumcount()
    table["accession"] += repeat.map(lambda number: f"_{number + 1}" if number else "")
    label = BySequence(table, table.pop("foreign").to_numpy(bool), data.species)
    return Case(data, label, fasta=blind_fasta(table, folder), proteins=table)


def _check_names(data: Dataset, is_entrapment: api.Bools, names: pd.DataFrame, file: Path) -> None:
    examples = f"Its names are such as '{' '.join(names.iloc[0]).strip()}'." if len(names) else ""
    if data.marker and (is_entrapment.all() or not is_entrapment.any()):
        amount = "every" if is_entrapment.any() else "no"
        raise data.entry.fault(
            "entrapment",
            f"{amount} entry of {file} is an entrapment by '{data.marker}'. {examples} Give a part "
            "that only the foreign proteins' names have, a file of them, or 'shuffled'.",
        )
    for species in data.species:
        if not data.designs and not marked(names, species).any():
            raise data.entry.fault(
                "conditions", f"no protein name in {file} has '{species}'. {examples} Correct it."
            )


def _windows(data: Dataset, run: Path, folder: Path, hashes: Hashes) -> list[list[float]]:
    """None for chromatograms. Reading each run once also refuses a bad one before any search."""
    recipe = data.adjusted(Recipe.load())
    path = folder / f"{key_of(hashes.file(run), recipe.stamp(['input']))}.windows.json"
    if (record := read_record(path)) is None:
        windows = getattr(api.read_run(run, recipe.input), "windows", ())
        write_record(path, record := {"windows": [[float(w.low), float(w.high)] for w in windows]})
    return record["windows"]
