"""pyteomics and psims download vocabularies if asked, and hide a failure to. So watch them."""

import os
import subprocess
import sys

from formats.runs.test_mzmlb import write

WATCHED = """
import sys

def watch(event, arguments):
    if event.startswith(("socket.connect", "socket.getaddrinfo", "urllib.")):
        print(event)
        raise OSError("offline")

sys.addaudithook(watch)
import pyarrow as pa
from diarena.api import read_run
from diarena.chemistry.modifications import meanings
from diarena.chemistry.spelling import bracketed

bracketed(pa.array(["_AC[Carbamidomethyl (C)]K_", "[Acetyl]-AC[UNIMOD:4]K/2"]))
for text in ("Carbamidomethyl (C)", "UNIMOD:4", "+57.021", "MyTag"):
    meanings(text, "C", {})
assert "pyteomics.proforma" not in sys.modules, "the usual spellings need no parser"
for tag in ("MyTag", "U:Succinyl", "MOD:00719", "G:G59626AS", "X:DSS", "R:AA0581", "Glycan:Hex"):
    assert bracketed(pa.array([f"<[{tag}]@C>AC[{tag}]K"]))[0].as_py() == f"AC({tag})({tag})K"
    assert meanings(tag, "K", {})
assert read_run(sys.argv[1]).windows
"""


def test_proforma_and_mzmlb_use_neither_the_network_nor_the_home_folder(tmp_path):
    (home := tmp_path / "home").mkdir()
    done = subprocess.run(
        [sys.executable, "-c", WATCHED, write(tmp_path / "a.mzMLb")],
        env=os.environ | {"HOME": str(home)},
        cwd=home,
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stdout, list(home.iterdir())) == (0, "", []), done.stderr
