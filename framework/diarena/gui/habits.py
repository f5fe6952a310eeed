"""Numbers that mean something else here than in DIA-NN's window."""

from typing import Any

from diarena.data.calibration import Tolerance
from diarena.recipe.options import alternatives

_DOUBTFUL_QVALUE = 0.5
_LEAST_PPM = 1  # no instrument is more accurate, and no tolerance in Da is wider


def doubt_of(name: str, text: str, annotation: Any = None) -> str:
    """Why a valid value is probably not what was meant."""
    if (number := _number(text)) is None:
        return ""
    if name.endswith("qvalue") and _DOUBTFUL_QVALUE <= number <= 1:
        return f"A q-value of {text} is an FDR of {number:.0%}. {_for_percent(number)}"
    if Tolerance in alternatives(annotation) and 0 < number < _LEAST_PPM:
        return f"This is read as {text} ppm, which is too narrow. For daltons, type {text} Da."
    return ""


def refusal_of(name: str, text: str) -> str:
    """For a q-value typed in percent."""
    if name.endswith("qvalue") and (number := _number(text)) and 1 < number <= 100:
        return f"A q-value is at most 1. {_for_percent(number)}"
    return ""


def hint_for(name: str, text: str, default: Any) -> str:
    """To follow the refusal of a 0, which DIA-NN takes as "automatic"."""
    if _number(text.lower().removesuffix("ppm")) != 0:
        return ""
    unset = "an automatic value" if "calibration." in name else "the default"
    return f" Leave it empty for {unset if default is None else default}."


def _for_percent(number: float) -> str:
    return f"For {number:g}%, type {number / 100:g}."


def _number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None
