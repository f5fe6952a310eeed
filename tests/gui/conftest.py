import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pytest

from diarena.store.user_cache import cache_folder
from diarena_benchmarks.simulation import Design, simulate

PATIENCE_MS = 240_000
# Windows allows no angle brackets in a file's name.
ODD_RUN = "&lt;i&gt; $b$" if sys.platform == "win32" else "<img src=x onerror=alert(1)> $b$"
ODD_PROTEIN = "<script>alert(2)</script>"
CHROMIUM_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="session")
def odd_names():
    return ODD_RUN, ODD_PROTEIN


@pytest.fixture(scope="session")
def project(tmp_path_factory):
    """The server's folder: data/ has two simulated runs, the second with HTML in its name."""
    folder = tmp_path_factory.mktemp("project")
    design = Design(
        precursors=250, interference=0, minutes=1.5, windows=3, noise=20, signal=2000, replicates=2
    )
    made = simulate(design, folder / "data")
    made.runs[0].rename(folder / "data" / "0 first.mzML")
    made.runs[1].rename(folder / "data" / f"{ODD_RUN}.mzML")
    library = pd.read_csv(made.library, sep="\t")
    proteins = library["ProteinId"]
    library["ProteinId"] = proteins.mask(proteins.isin(proteins.unique()[::3]), ODD_PROTEIN)
    library.to_csv(made.library, sep="\t", index=False)
    return folder


@pytest.fixture(scope="session")
def stored(project):
    """A small search's result in the server's folder, with its run beside it for the traces."""
    release = Path(__file__).parents[1] / "stored" / "v1"
    shutil.copy(release / "run.diarena", project)
    return shutil.copytree(release / "result", project / "stored")


@pytest.fixture(scope="session")
def serving(project, tmp_path_factory):
    """Starts `diarena gui` as a user would, with the stranger's plugin installed."""
    pytest.importorskip("starlette", reason="the extra 'gui' is not installed")
    site = tmp_path_factory.mktemp("site")
    shutil.copy(Path(__file__).with_name("stranger_plugin.py"), site)
    (about := site / "stranger-1.dist-info").mkdir()
    (about / "METADATA").write_text("Metadata-Version: 2.1\nName: stranger\nVersion: 1\n")
    (about / "entry_points.txt").write_text("[diarena]\nstranger = stranger_plugin\n")
    path = os.pathsep.join(filter(None, [str(site), os.environ.get("PYTHONPATH")]))

    @contextmanager
    def start(folder=project):
        with subprocess.Popen(
            [sys.executable, "-m", "diarena", "gui", "--no-browser"],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": path},
            stdout=subprocess.PIPE,
            text=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        ) as server:
            try:
                yield re.search(r"http\S+", server.stdout.readline())[0]
            finally:
                server.send_signal(getattr(signal, "CTRL_BREAK_EVENT", signal.SIGINT))

    return start


@pytest.fixture(scope="session")
def link(serving):
    with serving() as link:
        yield link


@pytest.fixture(scope="module")  # Playwright's event loop must not outlive its tests
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("there is no chromium on PATH")
    api.expect.set_options(timeout=PATIENCE_MS)
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=chromium, args=CHROMIUM_FLAGS, chromium_sandbox=not as_root
        )


@pytest.fixture(scope="module")
def window(browser):
    """At a laptop's size. Its tab serves all tests, since the server holds all that they leave."""
    faults = []

    def watch(page):
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))

    with browser.new_context(viewport={"width": 1280, "height": 720}) as context:
        context.set_default_timeout(PATIENCE_MS)
        context.on("page", watch)
        context.new_page()
        yield context, faults


@pytest.fixture
def page(window, link):
    """With empty forms. An error in a script, or an alert, fails the test."""
    context, faults = window
    faults.clear()
    shutil.rmtree(cache_folder() / "gui", ignore_errors=True)
    context.pages[-1].goto(link)
    yield context.pages[-1]
    page = context.pages[-1]
    page.unroute_all(behavior="ignoreErrors")
    if page.locator("#stop").is_enabled():  # after a failure, so that later tests can run
        page.locator("#stop").dispatch_event("click")
    page.evaluate("import('./memory.js').then((memory) => memory.remembered())")
    assert not faults
