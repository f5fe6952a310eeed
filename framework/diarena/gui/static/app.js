// The tabs, and the buttons that act on the form in view.

import { $, button, call, element, markCurrent, recall, remember, reporting, start } from "./base.js";
import { CommandForm, SearchForm } from "./forms.js";
import { job, poll } from "./job.js";
import { editor, enableButtons } from "./pipeline.js";
import { openResult } from "./results.js";

const OWN_TABS = { search: "Search", combine: "Combine", benchmark: "Benchmark" };
const tools = Object.keys(start.commands).filter((name) => !(name in OWN_TABS));
const forms = {};
let current;
let jobShown = null; // the number of the last finished job when the results were opened

const formOf = (name) => (forms[name] ??= new (name === "search" ? SearchForm : CommandForm)(name));

const toolChoice = element(
  "select",
  { id: "tool", onchange: () => showForm(toolChoice.value) },
  tools.map((name) => element("option", { value: name, title: start.commands[name].summary }, name)),
);
toolChoice.value = "convert";
const toolBar = element("div", { className: "card row" }, element("label", { htmlFor: "tool" }, "Command"), toolChoice);

function enter(tab, name) {
  markCurrent($("tabs"), tabs[tab]);
  remember("view", name);
  $("work").hidden = tab === "Results";
  $("results").hidden = tab !== "Results";
}

function showForm(name, state) {
  current = formOf(name);
  if (state) current.load(state);
  const isTool = tools.includes(name);
  if (isTool) toolChoice.value = name;
  $("forms").replaceChildren(...(isTool ? [toolBar] : []), current.view);
  enter(OWN_TABS[name] ?? "Tools", name);
  return current.edited();
}

/** Opens what the last job wrote, unless the user has seen that and moved on. */
function showResults(folder) {
  enter("Results", "results");
  const finished = job.results ? job.number : (jobShown ?? 0);
  if (folder || finished !== jobShown) openResult(folder || job.results || undefined);
  jobShown = finished;
}

const tabs = {};
const addTab = (title, show) => $("tabs").append((tabs[title] = button(title, () => show())));
for (const [name, title] of Object.entries(OWN_TABS)) {
  if (name in start.commands) addTab(title, () => showForm(name));
}
addTab("Tools", () => showForm(toolChoice.value));
addTab("Results", showResults);

$("run").onclick = reporting($("form-fault"), async () => {
  await current.checked(false);
  await call("run", { form: current.state });
  await poll();
});
$("reset").onclick = () => {
  current.load(null);
  current.edited();
};
$("copy").onclick = () => navigator.clipboard.writeText($("command").textContent);
$("command").title = `Relative paths start from ${start.folder}`;
$("show-results").onclick = () => showResults(job.results);

formOf("search").onconvert = (runs) => {
  const { state } = formOf("convert");
  showForm("convert", { ...state, values: { ...state.values, runs } });
};
editor.currentForm = () => current;
editor.showForm = (state) => showForm(state.command, state);
job.onchange = enableButtons;

const view = recall("view");
if (view === "results") {
  enter("Results", view);
  openResult();
} else showForm(view in start.commands ? view : "search");
await poll();
if (view === "results") jobShown ??= job.results ? job.number : 0;
