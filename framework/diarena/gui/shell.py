"""Arguments as people type them. No shell ever runs them."""

import shlex
import subprocess
import sys
from collections.abc import Sequence

from diarena.errors import InputError


def joined(arguments: Sequence[str]) -> str:
    return subprocess.list2cmdline(arguments) if sys.platform == "win32" else shlex.join(arguments)


def command_line(arguments: Sequence[str]) -> str:
    return joined(["diarena", *arguments])


def split(text: str) -> list[str]:
    lexer = shlex.shlex(text, posix=True)
    lexer.whitespace_split, lexer.commenters = True, ""
    if sys.platform == "win32":  # where backslashes belong to paths, and only " quotes
        lexer.escape, lexer.quotes = "", '"'
    try:
        return list(lexer)
    except ValueError:
        raise InputError("A quotation is not closed. Add the closing mark.") from None
