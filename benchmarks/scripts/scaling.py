"""How the time of a search grows with the library and the run, and falls with a second thread.

The data are simulated. Run it on an otherwise idle machine.
"""

import argparse
import tempfile
from pathlib import Path
from typing import Any

import diarena
from diarena_benchmarks.simulation import Design, Experiment, simulate

BASE: dict[str, Any] = {"precursors": 5000, "entrapment": 1, "minutes": 5}
BATCHED_STAGES = ("extraction", "peak_detection", "scoring")


def seconds(experiment: Experiment, work: Path, recipe: str, threads: int) -> tuple[float, float]:
    """Of the whole search, and of extraction through scoring."""
    out = tempfile.mkdtemp(dir=work)
    result = diarena.search(
        experiment.runs, library=experiment.library, out=out, recipe=recipe, threads=threads
    )
    stages = result.run(result.runs[0], []).stages
    return result.provenance["seconds"], sum(stages[name]["seconds"] for name in BATCHED_STAGES)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--recipes", nargs="+", default=["diann", "hybrid"])
    recipes = parser.parse_args().recipes
    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder)
        base, library, run = (
            simulate(Design(**BASE | change), work / str(number))
            for number, change in enumerate([{}, {"entrapment": 19}, {"minutes": 50}])
        )
        for recipe in recipes:
            seconds(base, work, recipe, 2)  # loads the kernels
            plain, _ = seconds(base, work, recipe, 2)
            larger, on_two = seconds(library, work, recipe, 2)
            longer, _ = seconds(run, work, recipe, 2)
            _, on_one = seconds(library, work, recipe, 1)
            print(
                f"{recipe}: ten times the library {larger / plain:.1f}x, ten times the spectra "
                f"{longer / plain:.1f}x the time; two threads {on_one / on_two:.2f}x as fast",
                flush=True,
            )


if __name__ == "__main__":
    main()
