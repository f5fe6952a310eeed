"""`diarena gui`."""

from importlib.util import find_spec
from typing import Annotated

import typer

from diarena.errors import InputError


def gui(
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="N", help="The port; 0 takes any free one.")
    ] = 0,
    browser: Annotated[bool, typer.Option(help="Open the page in the default browser.")] = True,
) -> None:
    """Set up, run and read searches in a web page that only you can open."""
    if not (find_spec("starlette") and find_spec("uvicorn")):
        raise InputError(
            "The page needs the extra diarena[gui]. Install it with pip install '.[gui]' in a "
            "clone, or with: pip install starlette uvicorn"
        )
    from diarena.gui.server import serve

    serve(port, browser)
