"""The command line's messages, for someone who sees fields and not flags."""

import re
from collections.abc import Mapping

_FLAG = re.compile(
    r"`[^`]*`"  # a command to type stays as it is
    r"|--set (?P<key>[\w.]*\w)(?:=(?P<value>\S*[^\s.,;:]))?"
    r"|(?<![^\s('])(?P<flag>--[a-z][\w-]*)"
)


def with_labels(message: str, labels: Mapping[str, str]) -> str:
    """`labels` are by flag, and by the key of an option."""

    def label(found: re.Match[str]) -> str:
        if (name := found["key"] or found["flag"]) not in labels:
            return found[0]
        return f"“{labels[name]}”" + (f" = {found['value']}" if found["value"] else "")

    return _FLAG.sub(label, message)


def beside_field(message: str) -> str:
    """Typer's complaint, less the flag that it starts with."""
    cause = re.sub(r"^Invalid value for .*?: ", "", message).rstrip(".")
    return f"{cause[:1].upper()}{cause[1:]}."
