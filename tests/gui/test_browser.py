"""The page in headless Chromium, against a real server and real child processes.

The tests are in one file, so that they share one browser and one server.
"""

import base64
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
import yaml

import diarena
from diarena.jobs.pipelines import read_pipeline

pytestmark = pytest.mark.slow

expect = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed").expect


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def field(page, key):
    return page.locator(f'.field[data-key="{key}"]')


def control(page, key):
    return field(page, key).locator("input, textarea").first


def fill(page, key, text):
    control(page, key).fill(text)
    control(page, key).blur()


def choose(page, key, name):
    field(page, key).locator("select").select_option(name)


def tab(page, title):
    page.locator("#tabs").get_by_text(title).click()


def tool(page, command):
    tab(page, "Tools")
    page.get_by_label("Command", exact=True).select_option(command)


def question(page):
    return page.locator("#question[open]")


def answer(page, text, choice):
    expect(question(page)).to_contain_text(text)
    question(page).get_by_role("button", name=choice, exact=True).click()


def asked(page, call):
    """A list that grows with each such call to the server."""
    calls = []
    page.on("request", lambda request: request.url.endswith(f"/{call}") and calls.append(request))
    return calls


def steps(page):
    return page.locator("#steps .entry")


def add_step(page, name, count=1):
    before = steps(page).count()
    page.get_by_label("Step name").fill(name)
    press(page, "Add step")
    expect(steps(page)).to_have_count(before + count)


def save_as(page, name):
    expect(page.locator("#picker")).to_be_visible()
    page.get_by_label("Name", exact=True).fill(name)
    press(page, "Choose")


def fill_search(page, out):
    fill(page, "runs", "data/0 first.mzML")
    fill(page, "library", "data/library.tsv")
    fill(page, "out", out)


def replay(page, word, out="replayed", source="", clicks=1):
    tool(page, "replay")
    for key, text in (("word", word), ("out", out), ("source", source)):
        fill(page, key, text)
    page.locator("#run").click(click_count=clicks)


def open_result(page, folder):
    tab(page, "Results")
    page.locator("#result-folder").fill(folder)
    with page.expect_response(lambda r: r.url.endswith("/rows") and folder in r.request.post_data):
        page.keyboard.press("Enter")
    expect(rows(page).first).to_be_visible()


def rows(page):
    return page.locator("tbody tr")


def cells(row):
    return row.locator("td").all_inner_texts()


def cut_off_cells(page):
    cut = "all => all.filter(e => e.scrollWidth > e.clientWidth).map(e => e.textContent)"
    return page.locator("td, td > span").evaluate_all(cut)


def cut_off_buttons(page):
    return page.locator(".card :is(button, .button):visible").evaluate_all(
        """all => all.filter(button => {
            const right = node => node.getBoundingClientRect().right;
            return right(button) > Math.min(right(button.closest(".card")), innerWidth);
        }).map(button => button.textContent)"""
    )


def pick_runs(page, pattern):
    press(page, "Add: Runs")
    page.locator("#picker-places").get_by_text("Start folder").click()
    press(page, "data")
    expect(page.locator("#picker-entries")).to_contain_text("library.tsv")
    page.get_by_label("Filter", exact=True).fill(pattern)
    press(page, "Select all files")
    press(page, "Choose")


def set_up_search(page, pattern, out):
    pick_runs(page, pattern)
    press(page, "Browse: Spectral library")
    press(page, "library.tsv")
    fill(page, "out", out)
    make_quick(page)


def make_quick(page):
    choose(page, "recipe", "diann")
    expect(field(page, "classification").locator("select")).to_have_value("diann")
    fill(page, "threads", "1")
    fill(page, "report.qvalue", "0.05")
    fill(page, "classification.networks", "0")
    field(page, "calibration").locator("select").select_option("gated")
    expect(page.locator("#command")).to_contain_text("calibration=gated")


def finishes(page, log_text):
    expect(page.get_by_role("log")).to_contain_text(log_text)
    expect(page.locator("#stop")).to_be_disabled()
    assert "Finished" in page.locator("#state").inner_text(), page.get_by_role("log").inner_text()


def test_search_stop_resume_and_open_a_peak(page, project, link, odd_names):
    odd_run, odd_protein = odd_names
    held, stored = sorted(["0 first", odd_run], reverse=True)
    (gate := project / f"{held}.gate").touch()
    set_up_search(page, ".mzML", "searched")
    expect(field(page, "runs")).to_contain_text(f"{odd_run}.mzML")
    press(page, "Run")
    expect(page.get_by_role("log")).to_contain_text(f"{held} waits at the gate")
    assert "progress:" not in page.get_by_role("log").inner_text()
    expect(page.locator("#progress")).to_be_visible()

    # The job, its log and the form outlive the tab.
    context = page.context
    page.close()
    page = context.new_page()
    page.goto(link)
    log = page.get_by_role("log")
    expect(page.locator("#state")).to_have_text("Running")
    expect(log).to_contain_text(f"{held} waits at the gate")
    expect(page.locator("#run")).to_be_disabled()

    press(page, "Stop")
    expect(page.locator("#state")).to_have_text("Stopped")
    assert "Traceback" not in log.inner_text()
    assert not (project / "searched" / ".staging").exists()
    assert not (project / "searched" / "report.tsv").exists()

    gate.unlink()
    press(page, "Run")
    finishes(page, f"{stored}: its stored result still holds")
    with page.expect_download() as saved:
        page.get_by_role("link", name="Save log").click()
    text = saved.value.path().read_text(encoding="utf-8")
    assert "waits at the gate" in text and "Done in" in text
    press(page, "Clear log")
    expect(log).to_be_empty()

    report = pd.read_parquet(project / "searched" / "report.parquet")
    press(page, "Open the results")
    place = page.locator(".report").get_by_role("status")
    expect(place).to_have_text(f"1–50 of {len(report)}")  # noqa: RUF001
    page.get_by_label("Search the report").fill("<SCRIPT>")
    page.get_by_role("combobox", name="Run").select_option(odd_run)
    odd = report["Protein.Group"].str.contains("<script>") & (report["Run"] == odd_run)
    expect(place).to_contain_text(f"of {odd.sum()} (of {len(report)} in all)")
    row = page.locator("tbody tr").first
    run, precursor, proteins = row.locator("td").all_inner_texts()[:3]
    assert run == odd_run and odd_protein in proteins
    row.click()
    picture = page.get_by_role("img", name=f"The peak of {precursor} in {odd_run}")
    expect(picture).not_to_have_js_property("naturalWidth", 0)
    assert b"Fragments (MS2)" in base64.b64decode(picture.get_attribute("src").partition(",")[2])
    expect(page.locator(".viewer h2")).to_contain_text(odd_protein)
    expect(page.locator(".viewer summary")).to_have_text("All 73 scores")

    press(page, "Runs")
    expect(page.locator(".stats")).to_contain_text(odd_run)
    press(page, "Quality control")
    expect(page.frame_locator("iframe").locator("svg").first).to_be_visible()
    assert page.locator("img[src=x], body script").count() == 0


def test_a_pipeline_in_an_empty_folder_combines_what_its_searches_will_write(
    page, project, serving, link, tmp_path
):
    with serving(tmp_path) as own_link:
        page.goto(own_link)
        tool(page, "library convert")
        fill(page, "source", str(project / "data" / "library.tsv"))
        fill(page, "target", "converted.tsv")
        add_step(page, "convert")

        tab(page, "Search")
        fill(page, "runs", str(project / "data" / "0 first.mzML"))
        choose(page, "library", "converted.tsv")
        make_quick(page)
        fill(page, "extra", "--set qc.html=false")
        for name in ("one", "two", "spare"):
            fill(page, "out", name)
            add_step(page, name)
        press(page, "Move up: spare")
        expect(steps(page)).to_have_text(["convert", "one", "spare", "two"])
        press(page, "Remove: spare")

        tab(page, "Combine")
        choose(page, "results", "one")
        fill(page, "results", "two")
        fill(page, "out", "both")
        fill(page, "threads", "1")
        add_step(page, "both")
        press(page, "one")
        expect(control(page, "classification.networks")).to_have_value("0")
        fill(page, "out", "moved")
        press(page, "Update step")
        expect(steps(page).last).to_have_attribute("title", re.compile("moved"))
        assert not list(tmp_path.iterdir())

        press(page, "Execute")
        press(page, "Choose")
        finishes(page, "both: done")
        assert len(pd.read_parquet(tmp_path / "both" / "report.parquet")) > 100
        assert (tmp_path / "moved" / "report.tsv").exists() and not (tmp_path / "one").exists()
        saved = [step.command[0] for step in read_pipeline(tmp_path / "pipeline.yaml")]
        assert saved == ["library", "search", "search", "combine"]

        press(page, "Clear")
        expect(steps(page)).to_have_count(0)
        press(page, "Open…")
        press(page, "pipeline.yaml")
        expect(steps(page)).to_have_text(["convert", "one", "two", "both"])
        page.goto(link)


def test_a_strangers_options_appear_and_faults_show_beside_their_field(page):
    field(page, "calibration").locator("select").select_option("gated")
    expect(field(page, "calibration")).to_have_attribute("title", "A <b>stranger's</b> calibrator.")
    page.locator(".group", has=field(page, "calibration")).locator("summary").click()
    width = field(page, "calibration.width")
    assert "The peak width in minutes." in width.get_attribute("title")
    fill(page, "calibration.width", "-1")
    expect(width.get_by_role("alert")).to_contain_text("greater than 0")
    fill(page, "calibration.width", "0.2")
    expect(width.get_by_role("alert")).to_be_hidden()
    expect(page.locator("#command")).to_contain_text("--set calibration.width=0.2")

    fill(page, "library", "nowhere.tsv")
    press(page, "Run")
    expect(field(page, "runs").get_by_role("alert")).to_have_text("Add at least one run.")
    expect(field(page, "library").get_by_role("alert")).to_contain_text("no such file")

    field(page, "recipe").locator("select").select_option("consensus")
    expect(field(page, "engines.diana.classification").locator("select")).to_have_value("pyprophet")
    expect(page.locator("#command")).not_to_contain_text("gated")


def test_a_combination_fails_with_its_cause_and_then_succeeds(page, project):
    (project / "reports").mkdir()
    for name, sequences in (("one", ["AAAAAAK", "DDDDDDK"]), ("two", ["DDDDDDK", "EEEEEEK"])):
        columns = {"Run": "a", "Modified.Sequence": sequences, "Precursor.Charge": 2, "RT": 5.0}
        columns |= {"Protein.Ids": "P1", "Q.Value": 0.001, "Precursor.Quantity": 100.0}
        pd.DataFrame(columns).to_csv(project / "reports" / f"{name}.tsv", sep="\t", index=False)
    press(page, "Combine")
    fill(page, "out", "combined")
    press(page, "Add: Results")
    press(page, "reports")
    page.get_by_label("Select one.tsv").check()
    press(page, "Choose")
    press(page, "Run")
    expect(page.locator("#job-fault")).to_contain_text("Name at least two")
    expect(page.locator("#state")).to_contain_text("Failed")
    expect(page.locator("#show-results")).to_be_hidden()

    press(page, "Add: Results")
    page.get_by_label("Select two.tsv").check()
    press(page, "Choose")
    press(page, "Run")
    finishes(page, "two.tsv --out combined")
    press(page, "Open the results")
    expect(page.locator("tbody tr")).to_have_count(3)
    expect(page.locator("tbody tr", has_text="agreed")).to_contain_text("DDDDDDK2")
    expect(page.locator(".report")).to_contain_text("holds no traces")
    press(page, "Consensus")
    expect(page.frame_locator("iframe").locator("h1")).to_have_text("Consensus of one, two")


def test_start_and_read_a_benchmark(page, project):
    design = {"precursors": 150, "minutes": 1, "windows": 2, "noise": 10, "signal": 2000}
    method = {"recipe": "diann", "set": {"calibration": "gated", "classification.networks": 0}}
    suite = {
        "title": "A tiny comparison",
        "timed": False,
        "datasets": {"tiny": {"simulate": design}},
        "methods": {"plain": method},
    }
    (project / "suite.yaml").write_text(yaml.safe_dump(suite))
    press(page, "Benchmark")
    press(page, "Browse: Suite")
    press(page, "suite.yaml")
    fill(page, "out", "compared")
    fill(page, "threads", "1")
    press(page, "Run")
    finishes(page, "diarena benchmark suite.yaml --out compared")
    press(page, "Open the results")
    expect(page.frame_locator("iframe").locator("h1")).to_have_text("A tiny comparison")


def test_a_page_in_a_result_folder_runs_no_script(page, project):
    (project / "foreign").mkdir()
    (project / "foreign" / "qc.html").write_text(
        "<p>untouched</p><script>document.body.textContent = 'changed'</script>"
    )
    page.goto(page.url + "page?folder=foreign&name=qc.html")
    assert page.locator("body").inner_text() == "untouched"
    page.go_back()


# Work that must not be lost


def test_run_asks_before_it_replaces_a_result_or_a_library(page, project, stored):
    (project / "mine.tsv").write_text("a library")
    fill_search(page, "stored")
    fill(page, "out_library", "mine.tsv")
    jobs = asked(page, "run")
    press(page, "Run")
    expect(question(page)).to_contain_text(re.compile("stored holds a result of “search” .* run"))
    answer(page, "mine.tsv exists", "Cancel")
    add_step(page, "again", count=2)
    press(page, "Execute")
    save_as(page, "again.yaml")
    answer(page, "stored holds a result", "Cancel")
    assert not jobs and (project / "mine.tsv").read_text() == "a library"


def test_a_pipeline_edited_by_hand_is_asked_for_and_moves_aside(page, project):
    file = project / "by hand" / "steps.yaml"
    fill_search(page, "a")
    add_step(page, "a")
    press(page, "Save…")
    save_as(page, str(file))
    expect(page.locator("#unsaved")).to_be_hidden()
    fill(page, "out", "b")
    add_step(page, "b")
    expect(page.locator("#unsaved")).to_be_visible()
    press(page, "Save…")
    save_as(page, str(file))  # over its own, unedited file
    expect(page.locator("#unsaved")).to_be_hidden()
    assert not (file.parent / "replaced").exists()

    file.write_text(edited := file.read_text().replace("name: b", "name: mine  # note"))
    press(page, "Execute")
    answer(page, "edited outside this page", "Cancel")
    assert file.read_text() == edited
    press(page, "Save…")
    save_as(page, str(file))
    with page.expect_response("**/save_pipeline"):
        answer(page, "moves to the folder “replaced”", "Replace")
    assert (file.parent / "replaced" / "steps.yaml").read_text() == edited
    assert [step.name for step in read_pipeline(file)] == ["a", "b"]


def test_open_clear_and_reset_ask_and_reset_spares_other_forms(page):
    fill_search(page, "kept")
    add_step(page, "a")
    for name in ("Open…", "Clear"):
        press(page, name)
        answer(page, "are not saved", "Cancel")
    expect(steps(page)).to_have_text(["a"])
    tab(page, "Combine")
    fill(page, "out", "gone")
    press(page, "Reset form")
    answer(page, "Reset this form?", "Cancel")
    expect(control(page, "out")).to_have_value("gone")
    press(page, "Reset form")
    answer(page, "Reset this form?", "Reset")
    expect(control(page, "out")).to_have_value("")
    tab(page, "Search")
    expect(control(page, "out")).to_have_value("kept")


def test_two_steps_cannot_write_one_folder_and_the_fault_stays_on_its_tab(page):
    fill_search(page, "same")
    add_step(page, "a")
    fill(page, "out", "./same/")
    press(page, "Add step")
    expect(page.locator("#pipeline-fault")).to_contain_text("The step “a” writes same too")
    expect(steps(page)).to_have_count(1)
    tab(page, "Combine")
    expect(page.locator("#pipeline-fault")).to_be_hidden()


def test_an_edited_step_is_marked_and_its_library_step_follows_its_folder(page, project):
    fill_search(page, "old")
    fill(page, "out_library", "found.tsv")
    add_step(page, "find", count=2)
    press(page, "find")
    expect(page.locator("#editing")).to_contain_text("the form of “find”")
    fill(page, "out", "new")
    expect(page.locator("#steps").get_by_text("edited").first).to_be_visible()
    expect(page.locator("#editing")).to_contain_text("only after Update step")
    press(page, "Save…")
    answer(page, "has changes that it does not hold yet", "Update")
    save_as(page, "followed.yaml")
    expect(page.locator("#pipeline-file")).to_have_text("followed.yaml")
    library = ("library", "from-results", str(project / "new"), str(project / "found.tsv"))
    assert read_pipeline(project / "followed.yaml")[1].command == library

    press(page, "Close step")  # the tab's own form was not overwritten
    expect(control(page, "out")).to_have_value("old")
    press(page, "Move down: find")
    expect(page.locator("#steps")).to_contain_text("new is made later, by “find”")


def test_a_typed_tolerance_outlasts_another_calibration_and_recipe(page):
    command = page.locator("#command")
    fill(page, "calibration.ms2_tolerance", "12 ppm")
    choose(page, "calibration", "diana")
    expect(command).to_contain_text("calibration=diana")
    expect(command).to_contain_text("calibration.ms2_tolerance=12 ppm")
    choose(page, "calibration", "gated")
    expect(page.get_by_text("Not used, since")).to_contain_text("ms2_tolerance = 12 ppm")
    choose(page, "recipe", "consensus")
    for engine in ("diann", "diana"):
        expect(command).to_contain_text(f"engines.{engine}.calibration.ms2_tolerance=12 ppm")
    choose(page, "recipe", "diann")
    expect(control(page, "calibration.ms2_tolerance")).to_have_value("12.0 ppm")
    expect(command).to_contain_text("--set 'calibration.ms2_tolerance=12 ppm'")


def test_a_dead_server_is_not_running_and_the_next_has_the_forms(page, project, serving, link):
    (gate := project / "replay.gate").touch()
    with serving() as other_link:
        page.goto(other_link)
        fill_search(page, "remembered")
        add_step(page, "a")
        replay(page, "cut off")
        expect(page.locator("#state")).to_have_text("Running")
        page.route("**/status", lambda route: route.abort())  # no last word, as after a crash
    gate.unlink()
    expect(page.locator("#state")).to_contain_text("No connection")
    expect(page.locator("#progress")).to_be_hidden()
    page.unroute("**/status")
    page.goto(link)
    expect(steps(page)).to_have_text(["a"])
    tab(page, "Search")
    expect(control(page, "out")).to_have_value("remembered")


def test_a_double_click_on_a_folder_only_opens_it(page, project):
    (project / "0 folder").mkdir()
    (project / "0 folder" / "inner.tsv").touch()
    press(page, "Browse: Spectral library")
    page.get_by_role("button", name="0 folder").hover()
    for clicks in (1, 2):  # the folder's file is under the pointer by the second
        page.mouse.down(click_count=clicks)
        page.mouse.up(click_count=clicks)
        expect(page.locator("#picker-entries")).to_contain_text("inner.tsv")
    expect(page.locator("#picker")).to_be_visible()
    press(page, "inner.tsv")
    expect(control(page, "library")).to_have_value(str(Path("0 folder", "inner.tsv")))


# What the page says must be so


def test_a_double_click_starts_one_job_whose_log_follows_and_stands_alone(page, project):
    (gate := project / "replay.gate").touch()
    jobs, log = asked(page, "run"), page.get_by_role("log")
    replay(page, "first", clicks=2)
    expect(log.get_by_text("first 199")).to_be_in_viewport()
    tab(page, "Results")
    gate.unlink()
    expect(page.locator("#state")).to_contain_text("Finished")
    tab(page, "Tools")
    expect(log.get_by_text("first 399")).to_be_in_viewport()
    expect(page.locator("#form-fault")).to_be_hidden()
    assert len(jobs) == 1

    log.evaluate("log => log.scrollTop = 0")
    replay(page, "fail")
    fault = page.locator("#job-fault")
    expect(fault).to_have_text("This folder will not do. Choose another “Result folder”.")
    expect(log.get_by_text("Error: This folder")).to_be_in_viewport()
    expect(log).not_to_contain_text("first 399")
    tab(page, "Search")
    expect(fault).to_be_hidden()


def test_a_job_that_finds_nothing_says_so_and_its_folder_is_opened_anew(page, project, stored):
    nothing = shutil.copytree(stored, project / "nothing")
    pd.read_parquet(stored / "report.parquet").iloc[:0].to_parquet(nothing / "report.parquet")
    shutil.copytree(stored, project / "reused")
    open_result(page, "reused")
    replay(page, "empty", out="reused", source="nothing")
    answer(page, "reused holds a result", "Replace")
    expect(page.locator("#job-notice")).to_contain_text("reused: No precursor passed the FDR limit")
    assert not cut_off_buttons(page)  # with "Open the results" among them
    tab(page, "Results")
    expect(page.locator("#result-notice")).to_contain_text("No precursor passed")
    expect(rows(page)).to_have_count(0)


def test_no_peak_is_drawn_beside_the_table_of_a_replaced_result(page, project, stored):
    folder = shutil.copytree(stored, project / "changing")
    open_result(page, "changing")
    pd.read_parquet(stored / "report.parquet").iloc[:3].to_parquet(folder / "report.parquet")
    (folder / "provenance.json").touch()  # as by a search in a terminal
    rows(page).first.click()
    expect(page.locator("#result-notice")).to_contain_text("has replaced this result")
    expect(rows(page)).to_have_count(3)
    expect(page.locator(".viewer")).to_be_hidden()


def test_a_held_arrow_key_turns_the_page_and_skips_the_drawings_between(page, stored):
    held = []
    page.route("**/peak", lambda route: held.append(route))
    open_result(page, "stored")
    rows(page).nth(44).click()
    for _ in range(6):
        page.keyboard.press("ArrowDown")
    expect(page.locator(".report").get_by_role("status")).to_contain_text("51")
    expect(rows(page).first).to_be_focused()
    page.keyboard.press("ArrowDown")
    expect(rows(page).nth(1)).to_be_focused()
    assert len(held) == 1
    with page.expect_request("**/peak") as second:
        held[0].fulfill(json={"scores": {}, "fault": "passed"})
    assert second.value.post_data_json["precursor"] == cells(rows(page).nth(1))[0]


def test_a_combination_with_another_program_is_readable_and_searchable(page, project, stored):
    other = pd.read_parquet(stored / "report.parquet").head(20)
    other = other[["Run", "Modified.Sequence", "Precursor.Charge", "RT", "Precursor.Quantity"]]
    other.loc[0, ["Modified.Sequence", "Precursor.Charge"]] = "ELVISC(UniMod:4)LIVESK", 2
    proteins = {
        "Protein.Group": "A0A0B4J2F0",
        "Protein.Ids": "A0A0B4J2F0;Q9Y6K9",
        "Genes": "PIGBOS1",
    }
    other.assign(**proteins, **{"Q.Value": 1e-4}).to_csv(project / "other.tsv", sep="\t")
    changes = ["qc.html=false", "protein_inference=none"]
    diarena.combine([stored, project / "other.tsv"], out=project / "mixed", overrides=changes)
    open_result(page, "mixed")
    for words in ("elvisclivesk2", "q9y6k9 elvis"):
        with page.expect_response("**/rows"):
            page.get_by_label("Search the report").fill(words)
        expect(rows(page)).to_have_count(1)
    rows(page).first.click()
    expect(page.locator(".viewer")).to_contain_text("comes only from another program's report")
    assert cells(rows(page).first)[:4] == [
        "ELVISC(UniMod:4)LIVESK2",
        "A0A0B4J2F0",
        "PIGBOS1",
        "single",
    ]
    assert not cut_off_cells(page)


def test_real_run_names_can_be_told_apart_by_precursor_and_by_protein(page, project, shared_data):
    report = shared_data / "reports" / "diann" / "proteobench_DIANN_1.9_sample_report.tsv"
    result = diarena.quantify(report, out=project / "real", overrides=["qc.html=false"])
    open_result(page, "real")
    page.get_by_label("Search the report").fill("P62310")
    expect(rows(page)).to_have_count(6)
    labels = sorted(cells(row)[0] for row in rows(page).all())
    assert len(set(labels)) == 6 and not cut_off_cells(page)
    assert all(
        label in run and label != run for label, run in zip(labels, result.runs, strict=True)
    )
    rows(page).first.click()
    assert page.locator(".report").bounding_box()["width"] > 1200
    assert page.locator(".scroll").evaluate("box => box.scrollWidth <= box.clientWidth")

    page.locator("#result-tabs").get_by_text("Proteins").click()
    page.get_by_label("Search the report").fill("LSM3_HUMAN")
    expect(rows(page)).to_have_count(1)
    assert page.locator("th").all_inner_texts()[-6:] == labels
    own = result.report[result.report["Protein.Group"] == "P62310"].sort_values("Run")
    shown = [*map(float, cells(rows(page).first)[-6:])]
    assert shown == pytest.approx(own["PG.MaxLFQ"].tolist(), rel=0.005)
    rows(page).first.click()
    expect(page.get_by_label("Search the report")).to_have_value("P62310")


def test_dia_nn_habits_get_a_hint_or_a_question(page):
    fill_search(page, "habits")
    tolerance, jobs = field(page, "calibration.ms2_tolerance"), asked(page, "run")
    fill(page, "calibration.ms2_tolerance", "0")
    expect(tolerance.get_by_role("alert")).to_contain_text("Leave it empty for an automatic value")
    fill(page, "report.qvalue", "5")
    expect(field(page, "report.qvalue").get_by_role("alert")).to_contain_text("For 5%, type 0.05.")
    fill(page, "calibration.ms2_tolerance", "0.02")
    expect(tolerance.get_by_role("status")).to_contain_text("For daltons, type 0.02 Da")
    fill(page, "report.qvalue", "1")
    press(page, "Run")
    expect(question(page)).to_contain_text("MS2 mass accuracy: This is read as 0.02 ppm")
    answer(page, "is an FDR of 100%. For 1%, type 0.01.", "Cancel")
    assert not jobs
    fill(page, "threads", "many")
    expect(field(page, "threads").get_by_role("alert")).to_contain_text("valid integer")
    expect(field(page, "threads").get_by_role("alert")).not_to_contain_text("--threads")


def test_known_names_are_offered_and_no_button_is_cut_off(page):
    choose(page, "digest.protease", "lys-c")
    choose(page, "digest.variable_modifications", "Oxidation,M")
    expect(page.locator("#command")).to_contain_text(re.compile("lys-c.*Oxidation,M"))
    assert not cut_off_buttons(page)
    for title, key, name in (("Combine", "combiner", "union"), ("Benchmark", "suite", "quick")):
        tab(page, title)
        choose(page, key, name)
        expect(page.locator("#command")).to_contain_text(name)
        assert not cut_off_buttons(page)
    for command, key, name in (
        ("library convert", "format", "pqp"),
        ("plugins new", "stage", "fdr"),
    ):
        tool(page, command)
        choose(page, key, name)
        expect(page.locator("#command")).to_contain_text(f"--{key} {name}")
