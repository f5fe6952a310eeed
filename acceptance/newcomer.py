"""A user with a fresh environment, who has only what the manual says."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).parents[1]
NEIGHBOURS = Path(sys.prefix, "neighbours")
PIP_INSTALL = f"pip install --quiet --constraint '{ROOT / 'constraints.txt'}'"


class Newcomer:
    def __init__(self, folder):
        self.folder = folder
        path = [folder / ".venv" / "bin", Path(sys.base_prefix, "bin"), os.environ["PATH"]]
        inherited = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "PYTEST"))}
        self._environment = inherited | {"PATH": os.pathsep.join(map(str, path))}

    def run(self, script, exit_code=0, shell=("bash", "-e", "-c")):
        done = subprocess.run(
            [*shell, script],
            cwd=self.folder,
            env=self._environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        assert done.returncode == exit_code, f"{script}\n{done.stdout}"
        assert "Traceback" not in done.stdout, f"{script}\n{done.stdout}"
        return done.stdout

    def follow(self, page):
        """Runs the sh and python blocks of a page, in order."""
        text = (self.folder / page).read_text("utf-8")
        blocks = re.findall(r"^```(sh|python)\n(.*?)^```", text, re.S | re.M)
        assert blocks
        for language, code in blocks:
            self.run(code) if language == "sh" else self.run(code, shell=("python", "-c"))

    def table(self, path):
        return pd.read_csv(self.folder / path, sep="\t")

    def results(self, folder):
        """A benchmark's values, as text: metrics by methods."""
        table = self.table(f"{folder}/results.tsv")
        return table.pivot(index="metric", columns="method", values="value")


def user_in(folder):
    """One who has the programs of neighbours.txt."""
    assert (NEIGHBOURS / "ready").exists(), "Run `make acceptance`, which installs the programs."
    (folder / ".venv").symlink_to(NEIGHBOURS)
    return Newcomer(folder)
