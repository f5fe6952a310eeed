"""The page in headless Chromium, against a real server and real child processes."""

import base64
import re

import pandas as pd
import pytest
import yaml

expect = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed").expect


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def field(page, key):
    return page.locator(f'.field[data-key="{key}"]')


def fill(page, key, text):
    control = field(page, key).locator("input, textarea").first
    control.fill(text)
    control.blur()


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
    field(page, "recipe").locator("select").select_option("diann")
    expect(field(page, "classification").locator("select")).to_have_value("diann")
    fill(page, "out", out)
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


def test_build_save_open_and_run_a_pipeline(page, project):
    page.locator("#tabs").get_by_text("Tools").click()
    page.get_by_label("Command", exact=True).select_option("library convert")
    fill(page, "source", "data/library.tsv")
    fill(page, "target", "converted.tsv")
    steps = page.locator("#steps .entry")
    press(page, "Add step")
    expect(steps).to_have_text(["Step 1"])

    press(page, "Search")
    set_up_search(page, "first", "wrong folder")
    fill(page, "extra", "--set qc.html=false")
    fill(page, "library", "converted.tsv")  # which only the other step makes
    for count, name in enumerate(["find", "spare"], 2):
        page.get_by_label("Step name").fill(name)
        press(page, "Add step")
        expect(steps).to_have_count(count)
    press(page, "Move up: spare")
    expect(steps).to_have_text(["Step 1", "spare", "find"])
    press(page, "Remove: spare")

    press(page, "Reset settings")
    expect(page.locator("#command")).to_have_text("diarena search --out diarena-results")
    press(page, "find")
    expect(field(page, "classification.networks").locator("input")).to_have_value("0")
    fill(page, "out", "piped")
    press(page, "Update step")
    expect(steps.last).to_have_attribute("title", re.compile("piped"))

    press(page, "Execute")
    page.get_by_label("Name", exact=True).fill(str(project / "steps.yaml"))
    press(page, "Choose")
    finishes(page, "Step 2 of 2, find")
    assert len(pd.read_parquet(project / "piped" / "report.parquet")) > 100
    assert not (project / "wrong folder").exists()
    saved = yaml.safe_load((project / "steps.yaml").read_text(encoding="utf-8"))["steps"]
    assert [step["command"][0] for step in saved] == ["library", "search"]

    page.evaluate("localStorage.clear()")
    page.reload()
    expect(page.locator("#command")).to_contain_text("diarena search")
    expect(steps).to_have_count(0)
    press(page, "Open…")
    press(page, "steps.yaml")
    expect(steps).to_have_text(["Step 1", "find"])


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
    page.locator("tbody tr", has_text="agreed").get_by_text("DDDDDDK2").click()
    expect(page.locator(".viewer").get_by_role("alert")).to_contain_text("holds no traces")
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
