"""The order of the API page: what most plugins need, then all other names by topic."""

import api_entries
import surface

FIRST = "What most plugins need"
ALIASES = "Type aliases"
_MOST_NEEDED = (
    *("hookimpl", "Implementation", "Batch", "Precursors", "Chromatograms", "Peaks"),
    *("Score", "Scores", "Labels", "Model", "decoy_q_values", "kernel"),
)
_ALIASES = ("Floats", "Ints", "Bools", "Members")
# A name of diarena.api has the topic of the module that defines it, or else of its package.
_MODULES = {
    "Runs and traces": "data.run data.window data.chromatograms data.arrays formats.runs run",
    "Calibrating a run": "data.calibration run.trials run.mobility_fit",
    "Chosen peaks and error rates": (
        "stages.batch stages.joint_scoring stages.peptidoforms data.scores statistics learning"
    ),
    "Libraries and peptides": "data.library chemistry formats.libraries formats.fasta",
    "Library-free searches and further passes": (
        "study.library_free study.refinement study.search_pass stages.alignment data.priors"
    ),
    "Quantities and proteins": (
        "data.quantities stages.normalisation stages.protein_fdr stages.protein_inference "
        "stages.protein_quantities"
    ),
    "Combining and judging results": (
        "consensus stages.combiner metrics programs proportions study.entrapment "
        "formats.output_columns"
    ),
    "Files": "formats store",
    "Options, messages and threads": (
        "recipe registry hookspecs errors log progress threads study.executors"
    ),
}


def topic_of(name: str, module: str) -> str:
    if name in _MOST_NEEDED:
        return FIRST
    if name in _ALIASES:
        return ALIASES
    topics = {f"diarena.{own}": topic for topic, text in _MODULES.items() for own in text.split()}
    place = module
    while place and place not in topics:
        place = place.rpartition(".")[0]
    if not place:
        raise LookupError(f"{name} has no topic. Add {module} to scripts/api_topics.py.")
    return topics[place]


def by_topic() -> dict[str, dict[str, list[str]]]:
    """Module -> topic -> names, each once and without the contracts. Only the API has topics."""
    elsewhere = {
        *surface.exports("diarena"),
        *(c.__name__ for c in api_entries.contracts().values()),
    }
    topics: dict[str, list[str]] = {topic: [] for topic in (FIRST, ALIASES, *_MODULES)}
    for name in dict.fromkeys([*_MOST_NEEDED, *_ALIASES, *surface.exports("diarena.api")]):
        if name not in elsewhere:
            topics[topic_of(name, api_entries.home(name))].append(name)
    others = [module for module in surface.MODULES if module != "diarena.api"]
    return {"diarena.api": topics} | {module: {"": [*surface.exports(module)]} for module in others}
