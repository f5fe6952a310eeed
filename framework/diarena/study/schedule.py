"""Which refinements come between the passes of a search."""

from dataclasses import dataclass

from diarena import registry
from diarena.errors import InputError
from diarena.log import log
from diarena.recipe.recipe import Recipe
from diarena.stages.refinement import Refinement, gives_priors

_TRANSFER_RUNS = 3  # from which a transfer needs no asking; with two, no RT has a second opinion


@dataclass(frozen=True)
class Schedule:
    """Refinements with their names."""

    libraries: list[tuple[str, Refinement]]
    """Each makes the library of another pass."""
    transfer: tuple[str, Refinement] | None
    """It follows the last pass."""

    @property
    def is_one_pass(self) -> bool:
        return not (self.libraries or self.transfer)


def schedule_of(recipe: Recipe, runs: int, has_library: bool) -> Schedule:
    options = recipe.search
    wanted = {
        "adaptation": options.adapt and (options.join_digest or not has_library),
        "rt_profiling": options.rt_profiling,
    }
    steps = [_built_in(name) for name, on in wanted.items() if on]
    if _has_second_pass(recipe, runs):
        steps += zip(recipe.names["refinement"], recipe.refinement, strict=True)
    transfer = steps.pop() if steps and gives_priors(steps[-1][1]) else None
    if early := [name for name, refinement in steps if gives_priors(refinement)]:
        raise InputError(f"refinement '{early[0]}' makes no library, so name it last.")
    if transfer and recipe.engines:
        log.warning(
            f"Refinement '{transfer[0]}' needs the peaks of one engine, so this consensus takes "
            "'second_pass' instead. Choose that with --set refinement=second_pass, or search with "
            "one engine."
        )
        return Schedule([*steps, _built_in("second_pass")], None)
    return Schedule(steps, transfer)


def _has_second_pass(recipe: Recipe, runs: int) -> bool:
    if recipe.search.second_pass is not None:
        return recipe.search.second_pass
    is_transfer = all(map(gives_priors, recipe.refinement))
    return is_transfer and runs >= _TRANSFER_RUNS and not recipe.engines


def _built_in(name: str) -> tuple[str, Refinement]:
    return name, registry.find("refinement", name)()
