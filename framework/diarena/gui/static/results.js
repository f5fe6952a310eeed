// An output folder: the table of precursors with the peak viewer, figures per run, and its pages.

import { $, button, element, latestOnly, markCurrent, recall, remember, reporting, say } from "./base.js";
import { pick } from "./picker.js";

const HEADINGS = {
  "Precursor.Id": "Precursor",
  "Protein.Group": "Proteins",
  "Consensus.Class": "Class",
  "Q.Value": "q-value",
  RT: "RT (min)",
  "Precursor.Quantity": "Quantity",
};
const FORMATS = {
  "Q.Value": (q) => (q && q < 1e-4 ? q.toExponential(1) : q.toFixed(4)),
  RT: (minutes) => minutes.toFixed(2),
  "Precursor.Quantity": (quantity) => quantity.toExponential(2),
};
const [overview, rows, peak] = ["overview", "rows", "peak"].map(latestOnly);

const count = (number) => number.toLocaleString("en");
const figure = (value) =>
  typeof value !== "number" ? (value ?? "")
  : Math.abs(value) >= 1e6 ? value.toExponential(2)
  : Number.isInteger(value) ? count(value)
  : count(Number(value.toPrecision(4)));
const empty = (text) => element("p", { className: "empty" }, text);

export const openResult = reporting($("result-fault"), async (folder = recall("result")) => {
  if (!folder) return;
  remember("result", ($("result-folder").value = folder));
  $("result-tabs").replaceChildren();
  $("result-body").replaceChildren(empty("Opening…"));
  const about = await overview({ text: folder }).catch((error) => {
    $("result-body").replaceChildren();
    throw error;
  });
  if (!about) return;
  const parts = about.columns
    ? { Precursors: () => precursors(folder, about), Runs: () => runs(about) }
    : {};
  for (const [name, title] of Object.entries(about.pages)) {
    const src = `page?${new URLSearchParams({ folder, name })}`;
    parts[title] = () => element("iframe", { src, title, sandbox: "", className: "card" });
  }
  const tabs = Object.entries(parts).map(([title, make]) => {
    let view;
    const tab = button(title, () => {
      markCurrent($("result-tabs"), tab);
      $("result-body").replaceChildren((view ??= make()));
    });
    return tab;
  });
  $("result-tabs").replaceChildren(...tabs);
  tabs[0].click();
});

function runs(about) {
  const names = Object.keys(about.stats_columns);
  const side = (name) => ({ className: name === "Run" ? "" : "number" });
  const heading = (name) =>
    element("th", { title: about.stats_columns[name], ...side(name) }, name.replaceAll(".", " ") + unit(name));
  const cells = (row) => names.map((name) => element("td", side(name), figure(row[name])));
  const table = element(
    "table",
    { className: "stats" },
    element("thead", {}, element("tr", {}, names.map(heading))),
    element("tbody", {}, about.stats.map((row) => element("tr", {}, cells(row)))),
  );
  const warnings = about.warnings.map((text) => element("p", { className: "notice" }, text));
  return element("section", { className: "card" }, warnings, element("div", { className: "scroll" }, table));
}

function unit(name) {
  return name.includes("Mass.Acc") ? " (ppm)" : /\bRT\b/.test(name) ? " (min)" : "";
}

function precursors(folder, about) {
  const query = { folder, search: "", run: "", sort: "Q.Value", falling: false, start: 0 };
  const hidden = ["Decoy", ...(about.runs.length > 1 ? [] : ["Run"])];
  const names = Object.keys(about.columns).filter((name) => !hidden.includes(name));
  const side = (name) => (name in FORMATS ? "number" : "");
  const viewer = element("section", { className: "card viewer", ariaLabel: "Peak" });
  viewer.append(empty("Click a row to see its peak."));
  const body = element("tbody");
  const place = element("span", { className: "muted", role: "status" });
  const nothing = empty("");

  const update = reporting($("result-fault"), async (changes) => {
    const page = await rows(Object.assign(query, { start: 0 }, changes));
    if (!page) return;
    body.replaceChildren(...page.rows.map(line));
    scroll.scrollTop = 0;
    const last = query.start + page.rows.length;
    const whole = page.matches < page.total ? ` (of ${count(page.total)} in all)` : "";
    say(place, page.matches ? `${count(query.start + 1)}–${count(last)} of ${count(page.matches)}${whole}` : "");
    const why = page.total ? "No row matches. Try fewer letters, or all runs."
      : "No precursor passed the FDR limit. The tab Runs and the search's log say more.";
    say(nothing, page.matches ? "" : why);
    previous.disabled = !query.start;
    next.disabled = last >= page.matches;
    headings.forEach((heading, at) => {
      heading.ariaSort = names[at] !== query.sort ? null : query.falling ? "descending" : "ascending";
    });
  });

  function line(row) {
    const cell = (name) => {
      const text = row[name] === null ? "" : (FORMATS[name] ?? String)(row[name]);
      const decoy = name === "Precursor.Id" && row.Decoy ? "decoy: " : "";
      return element("td", { className: side(name), title: text }, decoy + text);
    };
    const view = element("tr", { tabIndex: 0 }, names.map(cell));
    view.onclick = () => {
      markCurrent(body, view);
      view.focus();
      showPeak(viewer, folder, row);
    };
    view.onkeydown = (event) => {
      const target = { Enter: view, ArrowDown: view.nextSibling, ArrowUp: view.previousSibling }[event.key];
      if (!target) return;
      event.preventDefault();
      target.click();
    };
    return view;
  }

  const headings = names.map((name) => {
    const largestFirst = name === "Precursor.Quantity";
    const sort = () => update({ sort: name, falling: query.sort === name ? !query.falling : largestFirst });
    const title = `${name}. ${about.columns[name]}`;
    const className = name === "Precursor.Id" ? "widest" : side(name);
    return element("th", { className }, button(HEADINGS[name] ?? name, sort, { title }));
  });
  const turn = (pages) => () => update({ start: Math.max(query.start + pages * about.page_rows, 0) });
  const previous = button("Previous", turn(-1), { className: "push" });
  const next = button("Next", turn(1));
  let typing;
  const search = element("input", {
    type: "search",
    className: "grow",
    ariaLabel: "Search the report",
    placeholder: "Search peptides, proteins, genes and runs",
    oninput: () => {
      clearTimeout(typing);
      typing = setTimeout(() => update({ search: search.value }), 150);
    },
  });
  const run = element(
    "select",
    { ariaLabel: "Run", hidden: about.runs.length < 2, onchange: () => update({ run: run.value }) },
    ["", ...about.runs].map((name) => element("option", { value: name }, name || "All runs")),
  );
  const table = element("table", {}, element("thead", {}, element("tr", {}, headings)), body);
  const scroll = element("div", { className: "scroll" }, table, nothing);
  const list = element(
    "section",
    { className: "card report", ariaLabel: "Precursors" },
    element("div", { className: "row" }, search, run),
    scroll,
    element("div", { className: "row" }, place, previous, next),
  );
  update({});
  return element("div", { className: "split" }, list, viewer);
}

async function showPeak(viewer, folder, row) {
  const [run, precursor] = [row.Run, row["Precursor.Id"]];
  if (!viewer.querySelector("img")) viewer.replaceChildren(empty(`Reading run ${run}…`));
  viewer.ariaBusy = "true";
  const asked = { folder, run, precursor, decoy: Boolean(row.Decoy) };
  const found = await peak(asked).catch((error) => ({ fault: error.message, scores: {} }));
  if (!found) return;
  const alt = `The peak of ${precursor} in ${run}`;
  const picture = found.picture
    ? element("img", { src: found.picture, alt })
    : element("p", { className: "notice bad", role: "alert" }, found.fault);
  const download = `${run} ${precursor}.svg`;
  const save = element("a", { className: "button quiet push", href: found.picture, download }, "Save picture");
  const proteins = [...new Set([row["Protein.Group"], row.Genes])].filter(Boolean).join(" · ");
  const top = element("div", { className: "row" }, element("h2", { className: "clip" }, proteins), found.picture && save);
  const open = Boolean(viewer.querySelector("details[open]"));
  const several = Object.keys(found.scores).length > 1;
  const scores = Object.entries(found.scores).map(([engine, values]) => {
    const pairs = Object.entries(values).map(([name, value]) =>
      element("div", {}, element("dt", { title: name }, name), element("dd", {}, figure(value ?? "n/a"))),
    );
    const summary = element("summary", {}, `All ${pairs.length} scores${several ? ` of ${engine}` : ""}`);
    return element("details", { open }, summary, element("dl", {}, pairs));
  });
  viewer.replaceChildren(top, picture, ...scores);
  viewer.ariaBusy = null;
}

$("result-folder").onchange = () => openResult($("result-folder").value.trim());
$("browse-result").onclick = async () => {
  const [folder] = await pick("Result folder", "folder", $("result-folder").value);
  if (folder) openResult(folder);
};
