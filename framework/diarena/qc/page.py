"""qc.html: one file that needs no network and no script."""

from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path

from jinja2 import Environment

from diarena.formats.files import write_text
from diarena.qc.content import content_of
from diarena.qc.svg import svg_of
from diarena.recipe.recipe import Recipe


def write_qc(
    out: Path,
    run_files: Sequence[Path],
    recipe: Recipe,
    warnings: Sequence[str],
    verdict: Sequence[str] = (),
) -> None:
    """Add qc.html and qc.pdf, as `recipe.qc` says, to what `summarise` wrote from these runs."""
    options = recipe.qc
    if not (options.html or options.pdf):
        return
    content = content_of(out, run_files, recipe, warnings, verdict)
    if options.html:
        environment = Environment(autoescape=True, trim_blocks=True)
        template = environment.from_string((files("diarena.qc") / "page.html").read_text("utf-8"))
        write_text(out / "qc.html", template.render(content=content, svg_of=svg_of))
    if options.pdf:
        from diarena.qc.pdf import write_pdf

        write_pdf(out / "qc.pdf", content)
