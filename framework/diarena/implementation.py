"""The base of everything that a hook offers by name."""

from pydantic import BaseModel, ConfigDict


class Implementation(BaseModel):
    """The base of every stage: a class whose fields are its options.

    A string below a field describes it, and the first line of the class's own docstring is what
    `diarena plugins` and the GUI show. Instances are frozen, since one serves every run and thread
    of a search.

    Examples
    --------
    >>> class Smoothing(api.Implementation):
    ...     points: int = 3
    >>> Smoothing(points=5).points
    5
    """

    model_config = ConfigDict(
        extra="forbid", frozen=True, use_attribute_docstrings=True, allow_inf_nan=False
    )
