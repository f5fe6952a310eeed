"""Files to upload to ProteoBench, in its "custom" formats, for the runs of its DIA modules."""

import re
from collections.abc import Iterator

import pandas as pd

from diarena import api

from ..judging import Trial
from ..metrics.counting import passing
from ..metrics.quantities import NORMALISED, quantified
from ..running.blinding import alias
from ..running.cases import Case
from ..storage import file_name

# ProteoBench too knows a module's runs by their names: a pattern, and how many there are.
_MIXTURES = {
    r"LFQ_Astral_DIA_15min_50ng_Condition_[AB]_REP[123]": 6,
    r"ttSCP_diaPASEF_Condition_[AB]_Sample_Alpha_0[123]_\d+": 6,
    r"LFQ_ZenoTOF8600_ZenoSWATH_85VW_15min_Nano_50ng_Condition_[AB]_REP[123]": 6,
    r"20231123_DIA_240k_20Th_40ms_FAIMSCV-48_gas3p8_(240pg_10|200pg_50)pg_H_Y_r[123]": 6,
    r"LFQ_Orbitrap_AIF_Condition_[AB]_Sample_Alpha_0[123]": 6,
    (_PLASMA := r"([AB])9_G_DIA_nLC_tTOF_R([1-6])"): 12,
}
_PLASMA_COLUMN = r"LFQ_Plasma_Condition_\1_Sample_Alpha_0\2"
_ENTRAPMENTS = {r"LFQ_Astral_DIA_15min_50ng_Human_0[123]": 3}
_NAMES = {"UNIMOD:4": "Carbamidomethyl", "UNIMOD:35": "Oxidation", "UNIMOD:1": "Acetyl"}
_GLOBAL = "Global.Q.Value"


def submissions(
    trials: list[Trial], cases: dict[str, list[Case]]
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each file's path in the result, and its table. Of several seeds, the first is taken."""
    for trial in trials:
        if not trial.outcome:
            continue
        case, calls = cases[trial.dataset][0], trial.outcome.calls
        runs, calls = [*trial.outcome.runs["Run"].unique()], calls[calls["Seed"] == case.seed]
        path = f"proteobench/{file_name(trial.dataset)}/{file_name(trial.method)}.tsv"
        if _are_of(_MIXTURES, runs) and "Protein.Ids" in calls:
            yield path, _quantities(calls, runs, _real_names(case))
        elif _are_of(_ENTRAPMENTS, runs) and _GLOBAL in calls:
            yield path, _identifications(calls)


def _are_of(modules: dict[str, int], runs: list[str]) -> bool:
    return any(
        len(runs) == count and all(re.fullmatch(pattern, run) for run in runs)
        for pattern, count in modules.items()
    )


def _real_names(case: Case) -> dict[str, str]:
    """Methods search under aliases. ProteoBench reads species and contaminants from the names."""
    if case.proteins is not None:
        proteins = case.proteins[["accession", "name"]]
    elif case.open_library:
        options = case.data.adjusted(api.Recipe.load(), reading=True).library
        table = api.read_library(case.open_library, options).precursors
        pairs = table[["protein_ids", "protein_names"]].drop_duplicates()
        proteins = pairs.set_axis(["accession", "name"], axis=1)
        proteins = proteins.assign(accession=proteins["accession"].str.split(";"))
        # A list of names need not be in the order of its accessions.
        proteins = proteins.assign(
            name=proteins["name"].mask(proteins["accession"].str.len() > 1, "")
        )
        proteins = proteins.explode("accession").sort_values("name")
    else:
        return {}
    return {alias(own): f"{own}|{name}".strip("|") for own, name in proteins.to_numpy()}


def _quantities(calls: pd.DataFrame, runs: list[str], real: dict[str, str]) -> pd.DataFrame:
    values = quantified(calls, NORMALISED).pivot(index="item", columns="Run", values="quantity")
    values = values.reindex(columns=runs)
    values.columns = [re.sub(_PLASMA, _PLASMA_COLUMN, run) for run in runs]
    rows = passing(calls).drop_duplicates("Precursor.Id").set_index("Precursor.Id")
    rows = rows.loc[values.index]
    # An imported report has its own names, with the species in a column of their own.
    lists = rows.filter(["Protein.Ids", "Protein.Names"]).fillna("").to_numpy()
    proteins = [
        ";".join(real.get(name, name) for text in texts for name in text.split(";") if name)
        for texts in lists
    ]
    sequence, charge = _spelt(values.index)
    table = {"Sequence": rows["Stripped.Sequence"], "Proteins": proteins, "Charge": charge}
    return pd.DataFrame(table | {"Modified sequence": sequence}).join(values).reset_index(drop=True)


def _identifications(calls: pd.DataFrame) -> pd.DataFrame:
    """The module takes the largest q-value in the file for the claim."""
    rows = passing(calls, column=_GLOBAL).sort_values([_GLOBAL, "Precursor.Id"])
    rows = rows.drop_duplicates("Precursor.Id")
    sequence, charge = _spelt(pd.Index(rows["Precursor.Id"]))
    table = {"Peptide": rows["Stripped.Sequence"], "Sequence": sequence, "Charge": charge}
    return pd.DataFrame(table | {"Q-Value": rows[_GLOBAL]}).reset_index(drop=True)


def _spelt(precursors: pd.Index) -> tuple[list[str], list[int]]:
    """The sequence in ProForma, and the charge."""

    def tag(match: re.Match[str]) -> str:
        name = match[1].replace("UniMod", "UNIMOD")
        return f"[{_NAMES.get(name, name)}]" + "-" * (match.start() == 0)

    sequences = [precursor.rstrip("0123456789") for precursor in precursors]
    charges = [int(own[len(text) :]) for own, text in zip(precursors, sequences, strict=True)]
    return [re.sub(r"\(([^()]*)\)", tag, s.replace(".(", "-(")) for s in sequences], charges
