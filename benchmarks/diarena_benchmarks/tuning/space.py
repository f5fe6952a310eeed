"""The part `tune` of a suite: the method to start from, and the values to try."""

import re
from dataclasses import dataclass
from itertools import product
from typing import Any

from diarena import api
from diarena.api import Recipe

from ..suite.entries import Entry
from ..suite.methods import Method
from ..suite.reading import Suite

_TRIALS, _MOST_TRIALS = 30, 10_000
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?)\s*([A-Za-z]*)\s*")
_FORMS = "Write a list, as in [4, 12], or a range, as in {from: 5 ppm, to: 40 ppm, log: true}."


@dataclass(frozen=True)
class Range:
    low: float
    high: float
    unit: str
    log: bool
    whole: bool = False

    def value(self, number: float) -> Any:
        """To three digits, since more would claim a precision that no tuning has."""
        number = round(number) if self.whole else float(f"{number:.3g}")
        number = min(max(number, self.low), self.high)
        number = int(number) if self.whole else number
        return f"{number:g} {self.unit}" if self.unit else number


@dataclass(frozen=True)
class Space:
    method: Method
    trials: int
    options: dict[str, Range | list[Any]]

    def recipe(self, values: dict[str, Any]) -> Recipe:
        return Recipe.load(self.method.recipe, values)


def read_space(suite: Suite) -> Space:
    entry = suite.entry.child("tune")
    entry.allow(("method", "trials", "options"))
    listed = entry.child("options")
    if not listed.content:
        raise entry.fault(
            "options",
            "the suite names no options to tune. Add them, as in "
            "'tune: {options: {calibration.ms2_tolerance: {from: 5 ppm, to: 40 ppm}}}'.",
        )
    trials = entry.text("trials", str(_TRIALS))
    if not (trials.isdecimal() and 1 <= int(trials) <= _MOST_TRIALS):
        raise entry.fault("trials", f"'trials' cannot be {trials}. Give 1 to {_MOST_TRIALS}.")
    method = _method(suite, entry)
    space = Space(method, int(trials), {key: _option(method, listed, key) for key in listed})
    _check_together(space, listed)
    for data in (suite.datasets[name] for name in method.datasets):
        for key, fixed in product(listed, data.entry.child("set")):
            value = data.entry.child("set").content[fixed]
            is_inside = isinstance(value, dict) and key.removeprefix(f"{fixed}.") in value
            if key == fixed or is_inside:
                raise listed.fault(
                    key, f"data set '{data.name}' sets '{key}' too. Remove one of them."
                )
    return space


def _method(suite: Suite, entry: Entry) -> Method:
    recipes = [name for name, method in suite.methods.items() if method.recipe]
    if not recipes:
        raise suite.entry.fault("methods", "only a recipe can be tuned. Add one as a method.")
    if "method" not in entry and len(recipes) > 1:
        raise entry.fault("", f"the suite has several recipes. Name one: 'method: {recipes[0]}'.")
    return suite.methods[entry.choice("method", recipes, recipes[0])]


def _option(method: Method, listed: Entry, key: str) -> Range | list[Any]:
    given = listed.content[key]
    if isinstance(given, list) and given:
        return listed.setting(given)
    if not isinstance(given, dict) or not {"from", "to"} <= given.keys():
        raise listed.fault(key, f"'{key}' needs the values to try. {_FORMS}")
    entry = listed.child(key)
    entry.allow(("from", "to", "log"))
    start, end = (_QUANTITY.fullmatch(entry.text(side)) for side in ("from", "to"))
    if not start or not end or start[2] != end[2] or float(start[1]) >= float(end[1]):
        raise listed.fault(key, f"'{key}' needs two rising numbers of one unit. {_FORMS}")
    low, high, log = float(start[1]), float(end[1]), entry.flag("log")
    if log and low <= 0:
        raise entry.fault("log", "a range with 'log' must start above 0. Raise 'from'.")
    try:
        Recipe.load(method.recipe, {key: f"{low + 0.5} {start[2]}".strip()})
    except api.InputError:
        return Range(low, high, start[2], log, whole=low.is_integer() and high.is_integer())
    return Range(low, high, start[2], log)


def _check_together(space: Space, listed: Entry) -> None:
    """Every value, and each option with every implementation that is tried for its stage."""
    ends = {
        key: [own.value(own.low), own.value(own.high)] if isinstance(own, Range) else own
        for key, own in space.options.items()
    }
    for key, values in ends.items():
        above = [{stage: v} for stage in ends if key.startswith(f"{stage}.") for v in ends[stage]]
        for value, choice in product(values, above or [{}]):
            with listed.blamed(key):
                space.recipe(choice | {key: value})
