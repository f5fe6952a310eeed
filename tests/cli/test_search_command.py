import subprocess
import sys

import pandas as pd
import pytest

from builders import library_of
from diarena import api
from diarena.cli.main import main


@pytest.fixture
def command(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main([*map(str, arguments)])
        return ended.value.code or 0, *capsys.readouterr()

    return run


def search_flags(library, out):
    return (
        "--library",
        library,
        "--out",
        out,
        "--recipe",
        "diann",
        "--set",
        "classification.networks=0",
    )


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_unusable_input_gets_one_message_and_leaves_earlier_results_whole(
    simulated, tmp_path, command
):
    run, library, out = simulated().runs[0], simulated().library, tmp_path / "out"
    code, printed, _ = command("search", run, *search_flags(library, out))
    assert code == 0
    assert all(words in printed for words in ("precursors at 1% FDR", "ppm (MS2)", "Done in"))
    before = contents(out)

    (tmp_path / "empty.mzML").touch()
    (tmp_path / "cut.mzML").write_bytes(run.read_bytes()[:500_000])
    pd.read_csv(library, sep="\t").drop(columns="LibraryIntensity").to_csv(
        tmp_path / "short.tsv", sep="\t"
    )
    api.write_library(library_of(["W" * 14 + "K"]), tmp_path / "heavy.tsv")
    for bad_run, bad_library, words in [
        ("absent.mzML", library, ["absent.mzML", "no such file"]),
        ("empty.mzML", library, ["empty.mzML", "is empty"]),
        ("cut.mzML", library, ["cut.mzML", "cut off"]),
        (run, "absent.tsv", ["absent.tsv", "no such file"]),
        (run, "short.tsv", ["short.tsv", "LibraryIntensity"]),
        (run, "heavy.tsv", ["heavy.tsv", run.name, "share no m/z range"]),
        (library, library, [library.name, "not a run"]),
    ]:
        for folder in (out, tmp_path / "new"):
            code, _, errors = command(
                "search", tmp_path / bad_run, *search_flags(tmp_path / bad_library, folder)
            )
            (message,) = [line for line in errors.splitlines() if line.startswith("Error")]
            assert code == 2
            assert all(word in message for word in words), message
        assert contents(out) == before
        assert not (tmp_path / "new").exists()


def test_a_failed_run_among_good_ones_is_listed_and_is_no_empty_run(simulated, tmp_path, command):
    run = simulated().runs[0]
    (tmp_path / "cut.mzML").write_bytes(run.read_bytes()[:500_000])
    code, printed, _ = command(
        "search", tmp_path / "cut.mzML", run, *search_flags(simulated().library, tmp_path / "out")
    )
    result = api.Result(tmp_path / "out")
    assert (code, list(result.failed), list(result.stats["Run"])) == (1, ["cut"], ["sample_1"])
    assert "cut: FAILED" in printed


def test_runs_of_one_name_are_refused(simulated, tmp_path, command):
    runs = simulated().runs[0], simulated(absent=1).runs[0]
    code, _, errors = command("search", *runs, *search_flags(simulated().library, tmp_path))
    assert (code, "same run name" in errors) == (2, True)


def test_plugins_lists_implementations_with_their_options(command):
    code, printed, _ = command("plugins")
    assert code == 0
    assert all(
        words in printed
        for words in ("peak_detection\n", "  pyprophet: ", "classification.networks=12")
    )


def test_help_imports_nothing_heavy():
    script = "import sys; from diarena.cli.main import build_app; build_app(); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout.split()
    assert not {"numpy", "pandas", "pydantic", "numba", "torch"} & set(loaded)
