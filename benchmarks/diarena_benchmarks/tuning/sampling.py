"""Which values to try next."""

from collections.abc import Callable
from itertools import product
from math import prod
from typing import Any

import optuna

from .space import Range, Space

_DRAWS_PER_TRIAL = 10  # a draw of values that were tried already costs no trial


def search(space: Space, depth_of: Callable[[dict[str, Any]], float]) -> None:
    """Calls `depth_of` once for each trial. The same depths lead to the same trials."""
    lists = {key: own for key, own in space.options.items() if isinstance(own, list)}
    if len(lists) == len(space.options) and prod(map(len, lists.values())) <= space.trials:
        for values in product(*lists.values()):
            depth_of(dict(zip(lists, values, strict=True)))
        return
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        _sample(space, depth_of)
    finally:
        optuna.logging.set_verbosity(verbosity)


def _sample(space: Space, depth_of: Callable[[dict[str, Any]], float]) -> None:
    sampler = optuna.samplers.TPESampler(n_startup_trials=max(space.trials // 3, 4), seed=0)
    study = optuna.create_study(direction="maximize", sampler=sampler)
    known: dict[str, float] = {}
    for _ in range(space.trials * _DRAWS_PER_TRIAL):
        trial = study.ask()
        values = {key: _drawn(trial, key, own) for key, own in space.options.items()}
        if repr(values) not in known:
            known[repr(values)] = depth_of(values)
        study.tell(trial, known[repr(values)])
        if len(known) == space.trials:
            return


def _drawn(trial: optuna.Trial, key: str, option: Range | list[Any]) -> Any:
    if isinstance(option, list):  # by place, since Optuna takes no mappings as choices
        return option[trial.suggest_categorical(key, range(len(option)))]
    if option.whole:
        return option.value(
            trial.suggest_int(key, int(option.low), int(option.high), log=option.log)
        )
    return option.value(trial.suggest_float(key, option.low, option.high, log=option.log))
