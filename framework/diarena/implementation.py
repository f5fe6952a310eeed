"""The base of everything that a hook offers by name."""

from pydantic import BaseModel, ConfigDict


class Implementation(BaseModel):
    """A class whose fields are its options; a string below a field describes it.

    Instances are frozen, since one serves every run and thread of a search.
    """

    model_config = ConfigDict(
        extra="forbid", frozen=True, use_attribute_docstrings=True, allow_inf_nan=False
    )
