import re
from pathlib import Path

import pytest

from builders import library_of
from diarena.api import InputError, Recipe, replacing, write_library
from diarena_diann.command_line.flags import FLAGS, GROUPS, as_text
from diarena_diann.command_line.job import Job
from diarena_diann.command_line.overrides import overrides_of

BASE = "--f a.mzML --lib l.tsv"
FREE = "--f a.mzML --fasta p.fasta --fasta-search"
VALUES = {
    "N": "3",
    "X": "0.3",
    "--cut": "K*",
    "--cut-after": "E",
    "--no-cut-before": "P",
    "--mod": "Tag,12.5",
    "--fixed-mod": "UniMod:5,43.005814,K",
    "--var-mod": "UniMod:5,43.005814,K",
    "--max-pep-len": "20",
    "--max-pr-mz": "900",
    "--max-fr-mz": "900",
    "--pg-level": "1",
    "--int-removal": "0",
    "--norm-radius": "100",
    "--cal": "0",
    "--set": "search.seed=1",
}
OF_FILES = {
    *("--f", "--dir", "--prefix", "--ext", "--lib", "--fasta", "--cfg", "--convert", "--out"),
    *("--out-gene", "--temp", "--no-quant-files", "--no-stats", "--threads", "--gen-spec-lib"),
    *("--out-lib", "--export-library", "--gen-fr-restriction", "--prosit", "--fasta-search"),
    *("--predictor", "--dir-all", "--remove-quant", "--no-main-report", "--min-search-fr"),
}


def recipe_of(line):
    return Recipe.load("diann", overrides_of(Job(line.split())))


def markdown_tables() -> str:
    lines = []
    for title, group in GROUPS.items():
        lines += ["", f"### {title}", "", "| Flag | Here |", "|---|---|"]
        rows = {}
        for name, flag in group.items():
            settings = [f"`{key}={as_text(value)}`" for key, value in flag.sets.items()]
            settings += [f"`{flag.option}`"] * bool(flag.option)
            here = ". ".join(filter(None, [", ".join(settings), flag.effect.replace("*", r"\*")]))
            rows.setdefault(here, []).append(f"`{f'{name} {flag.value}'.strip()}`")
        lines += [f"| {', '.join(names)} | {here} |" for here, names in rows.items()]
    return "\n".join(lines) + "\n"


def test_the_docs_hold_the_current_table():
    docs = (Path(__file__).parents[4] / "docs/diann-flags.md").read_text("utf-8")
    assert docs.endswith(markdown_tables()), f"the page must end in:\n{markdown_tables()}"


def test_every_flag_of_the_manual_is_known(shared_data):
    manual = (shared_data.parent / "papers/diann-2020-manual.md").read_text("utf-8")
    named = set(re.findall(r"--[a-z][a-z0-9-]+", manual))
    assert len(named) > 35 and named <= FLAGS.keys()


@pytest.mark.parametrize("name", sorted(FLAGS.keys() - OF_FILES))
def test_no_flag_is_silently_ignored(name):
    flag = FLAGS[name]
    value = VALUES.get(name, VALUES.get(flag.value.strip("[]"), "x")) if flag.value else ""
    if flag.status == "refused":
        with pytest.raises(InputError, match=f"{name} is not supported"):
            Job(f"{BASE} {name} {value}".split())
        return
    for base in (BASE, FREE, "--lib l.tsv --gen-spec-lib"):
        job = Job(f"{base} {name} {value}".split())
        noted = any(note.startswith(f"{name} is needless") for note in job.notes)
        noted |= any(warning.startswith(f"{name} is not") for warning in job.warnings)
        changed = overrides_of(job) != overrides_of(Job(base.split()))
        assert noted != (changed or (name in job and flag.scope in ("export", "fragments")))


def test_a_line_from_the_gui_sets_the_right_options():
    recipe = recipe_of(
        f"{FREE} --lib  --verbose 1 --qvalue 0.05 --matrices --temp --min-fr-mz 250 --cut K*,R*,!*P"
        " --met-excision --max-pep-len 25 --min-pr-charge 2 --unimod4 --unimod35 --var-mods 2"
        " --var-mod UniMod:5,43.005814,KR --mass-acc 12 --mass-acc-ms1 0.0 --window 0 --top 3"
        " --pg-level 0 --peak-center --no-ifs-removal --norm-fraction 0.3 --global-norm"
        " --int-removal 0 --no-isotopes --output-headers *,Sample --mod Tag,8.01,label --mod B,1"
    )
    digest, stored = recipe.digest, recipe.to_dict()
    assert (digest.length, digest.charge, digest.fragment_mz) == ((7, 25), (2, 4), (250, 1800))
    assert digest.variable_modifications == ("UniMod:5,43.005814,KR", "Oxidation,M")
    assert digest.fixed_modifications == ("Carbamidomethyl,C",) and digest.excise_methionine
    assert digest.protease == "K*,R*,!*P" and not recipe.search.join_digest
    calibration = recipe.calibration
    assert str(calibration.ms2_tolerance) == "12 ppm"
    assert calibration.ms1_tolerance is calibration.scan_window is None
    assert stored["normalisation"] == {"use": "global", "qvalue": 0.01, "fraction": 0.3}
    assert recipe.names["conflicts"] == ("none",) and recipe.protein_quantities[0].n == 3
    assert recipe.quantification.robust_lc and recipe.quantification.strategy == "high-precision"
    assert recipe.report.headers == {"Run": "Sample"} and recipe.report.qvalue == 0.05
    assert recipe.library.modifications == {"Tag": 8.01, "B": 1}
    assert recipe.library.labels == ("Tag",) and recipe.proteins.proteotypicity == "isoform"


def test_no_flag_stands_twice():
    assert sum(map(len, GROUPS.values())) == len(FLAGS)


DIGEST = (
    "--fasta p.fasta --fasta-search --min-fr-mz 200 --max-fr-mz 1800 --met-excision --cut K*,R*"
    " --missed-cleavages 1 --min-pep-len 7 --max-pep-len 30 --min-pr-mz 300 --max-pr-mz 1800"
    " --unimod4 --var-mods 1"
)
WINDOW = "--f a.mzML --lib --threads 2 --verbose 1 --qvalue 0.01 --matrices --temp --gen-spec-lib"
QUANTMS = "--f a.mzML --lib l.tsv --threads 2 --verbose 3 --temp ./quant/"


@pytest.mark.parametrize(
    ("line", "settings", "warned"),
    [
        (
            f"{WINDOW} {DIGEST} --out-lib l.tsv --min-fr-corr 0.9 --min-gen-fr 2 --unimod35"
            " --min-corr 1.0 --corr-diff 1.0 --pg-level 2 --species-genes --rt-profiling",
            ["proteins.species_genes=true"],
            [],
        ),
        (
            f"{WINDOW} {DIGEST} --predictor --var-mod UniMod:1,42.010565,*n --monitor-mod UniMod:1"
            " --reanalyse --relaxed-prot-inf --smart-profiling --peak-center --no-ifs-removal",
            ["protein_inference.razor=true"],
            ["--monitor-mod"],
        ),
        (
            f"{WINDOW} {DIGEST} --out r.parquet --out-lib l.parquet --xic --fasta crap.fasta"
            " --cont-quant-exclude cRAP- --peptidoforms --reanalyse --rt-profiling --direct-quant",
            ['proteins.contaminants=["cRAP-"]'],
            ["--xic", "--peptidoforms"],
        ),
        (
            f"{BASE} --qvalue 0.01 --matrix-spec-q --matrix-qvalue 0.01 --matrices --no-prot-inf"
            " --smart-profiling --no-quant-files --predictor --dl-no-rt --dl-no-im"
            " --strip-unknown-mods --report-lib-info --export-quant --high-acc",
            ["report.matrix_protein_qvalue=0.01"],
            ["--high-acc"],
        ),
        (
            f"{QUANTMS} --quick-mass-acc --individual-mass-acc --individual-windows --min-corr 2"
            " --corr-diff 1 --time-corr-only",
            ["calibration.tolerance_search=false"],
            ["--time-corr-only"],
        ),
        (
            f"{QUANTMS} --fasta p.fasta --mass-acc 13 --mass-acc-ms1 7 --window 8 --no-ifs-removal"
            " --no-main-report --relaxed-prot-inf --pg-level 2 --use-quant",
            ["protein_inference.razor=true"],
            [],
        ),
        (f"{FREE} --cut K*,R*,~*P", ["digest.protease=K*,R*,!*P"], []),
        (f"{FREE} --max-fr 5 --predict-n-frag 8", ["digest.max_fragments=5"], []),
        (f"{FREE} --dl-no-rt --predictor", ["rt_prediction=diann"], []),
        (
            f"{BASE} --mass-acc 9 --fix-mass-acc",
            ["calibration.ms1_tolerance=20", "calibration.ms2_tolerance=9"],
            [],
        ),
    ],
)
def test_the_lines_of_dia_nns_window_fragpipe_and_quantms_are_taken(line, settings, warned):
    job = Job(line.split())
    assert set(settings) <= set(overrides_of(job))
    assert [warning.split()[0] for warning in job.warnings] == warned


def test_fragpipe_joins_flags_in_one_word_and_ends_its_file_with_dashes(tmp_path):
    (cfg := tmp_path / "filelist_diann.txt").write_text("--f a.mzML\n")
    job = Job(["--lib", "l.tsv", "--top 2 --no-nn", "--out=my report.tsv", "--cfg", f"{cfg}--"])
    assert job.runs == [Path("a.mzML")] and job.number("--top") == 2 and "--no-nn" in job
    assert job.last("--out") == "my report.tsv"


def test_dir_all_looks_into_folders_but_not_into_runs_or_results(tmp_path):
    for name in ("a.mzML", "day2/b.mzML", "day2/c.d/inner.mzML", "r.results/library.diarena"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    job = Job(["--dir-all", str(tmp_path), "--lib", "l.tsv"])
    assert [run.name for run in job.runs] == ["a.mzML", "b.mzML", "c.d"]


@pytest.mark.parametrize("flag", ["--dir", "--dir-all"])
def test_earlier_outputs_beside_the_runs_are_not_taken_for_runs(tmp_path, flag):
    write_library(library_of(["PEPTIDEAGK"]), tmp_path / "lib.predicted.diarena")
    (run := tmp_path / "a.diarena").touch()
    with replacing([run], "convert"):
        run.touch()
    assert (tmp_path / "replaced/a.diarena").exists()
    assert Job([flag, str(tmp_path), "--lib", "l.tsv"]).runs == [run]


def test_a_digest_assumes_no_modification_and_says_so():
    digest, job = recipe_of(FREE).digest, Job(FREE.split())
    overrides_of(job)
    assert not digest.fixed_modifications and not digest.excise_methionine
    assert "add --unimod4" in job.notes[0]


def test_a_file_of_flags_may_hold_spaces_quotes_and_backslashes(tmp_path):
    text = (
        '# runs\r\n--f C:\\my runs\\a.mzML --f "two  spaces.mzML"\r\n--lib l.tsv --out-lib ""\r\n'
    )
    (cfg := tmp_path / "flags.txt").write_text(text + "--threads 2", encoding="utf-16", newline="")
    job = Job(["--cfg", str(cfg), "--threads=4"])
    assert job.values("--f") == ["C:\\my runs\\a.mzML", "two  spaces.mzML"]
    assert job.number("--threads") == 4 and "--out-lib" not in job
    for line, message in (("--nope", "line 2: --nope"), (f'--cfg "{cfg}"', "includes itself")):
        cfg.write_text(f"--lib l.tsv\n{line}", encoding="utf-8")
        with pytest.raises(InputError, match=message):
            Job(["--cfg", str(cfg)])


def test_a_folder_gives_its_runs_only(tmp_path):
    for name in (
        "a.mzML",
        "a.mzML.dia",
        "b.mzml.gz",
        "c.wiff",
        "c.wiff.scan",
        "d.wiff2",
        "l.tsv.gz",
        "._a.raw",
    ):
        (tmp_path / name).touch()
    flags = ["--dir", str(tmp_path), "--lib", "l.tsv"]
    assert [run.name for run in Job(flags).runs] == ["a.mzML", "b.mzml.gz", "c.wiff", "d.wiff2"]
    (tmp_path / "only.dia").touch()
    with pytest.raises(InputError, match=r"only\.dia.*Give the mzML"):
        Job(flags)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "nothing to do"),
        ("a.mzML", "follows no flag"),
        ("--f a.mzML --fasta p.fasta", "--fasta-search"),
        ("--f a.mzML --fasta-search", "nothing to digest"),
        ("--f a.dia --lib l.tsv", "diarena convert"),
        ("--f a --ext .dia --lib l.tsv", "diarena convert"),
        (f"{BASE} --gen-spec-lib --out-lib x.speclib", r"End the name in \.tsv"),
        (f"{BASE} --channels SILAC,L,KR,0:0", "--peak-translation"),
        (f"{BASE} --matrix-spec-q high", "no number"),
        (f"{BASE} --min-search-fr 6 --max-fr 5", "leaves no precursor"),
        (f"{BASE} --no-rt-norm --sig-norm", "Give one"),
        (f"{BASE} --gen-spec-lib --out-lib-qvalue 5", "at most 1"),
        (f"{FREE} --min-search-fr 5", "not to a digest"),
        (f"{BASE} --matrixes", "Did you mean --matrices"),
        (f"{BASE} --matrices yes", "takes no value"),
        (f"{BASE} --qvalue", "value is missing"),
        (f"{BASE} --qvalue 0,01", "point for decimals"),
        (f"{BASE} --qvalue 5", "^--qvalue 5: "),
        (f"{BASE} --mass-acc -3", "^--mass-acc -3: "),
        (f"{BASE} --threads 1.5", "no whole number"),
        (f"{BASE} --mod Tag", "NAME,MASS"),
        (f"{BASE} --pg-level 3", "genes"),
        (f"{FREE} --min-pep-len 40", "^--min-pep-len"),
        (f"{FREE} --var-mod Nonsense", "^--var-mod"),
    ],
)
def test_a_wrong_line_is_refused_in_its_own_terms(line, message):
    with pytest.raises(InputError, match=message):
        recipe_of(line)
