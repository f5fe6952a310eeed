// The tabs, and the buttons that act on the form in view.

import { $, button, call, element, markCurrent, oneAtATime, reporting, say, start } from "./base.js";
import { CommandForm } from "./forms.js";
import { job, poll, showJobFaults } from "./job.js";
import { recall, remember } from "./memory.js";
import "./pipeline_file.js";
import { agreed } from "./question.js";
import { openResult, refreshResult } from "./results.js";
import { SearchForm } from "./search_form.js";
import { editor, formOfStep, reopenStep } from "./step_editor.js";
import { drawSteps, enableButtons, outlineSteps } from "./steps.js";

const OWN_TABS = { search: "Search", combine: "Combine", benchmark: "Benchmark" };
const tools = Object.keys(start.commands).filter((name) => !(name in OWN_TABS));
const forms = {};
let jobShown = null; // the number of the last finished job when the results were opened
let jobEnded = null;

const newForm = (name, ...given) => new (name === "search" ? SearchForm : CommandForm)(name, ...given);
const ownForm = (name) =>
  (forms[name] ??= newForm(name, recall(`form ${name}`), (state) => remember(`form ${name}`, state)));

function enter(tab, name) {
  markCurrent($("tabs"), tabs[tab]);
  remember("view", name);
  $("work").hidden = tab === "Results";
  $("results").hidden = tab !== "Results";
}

/** A step that is open takes the place of its command's own form. */
function showForm(name) {
  if (name !== editor.inView?.command) say($("pipeline-fault"), "");
  editor.inView = formOfStep(name) ?? ownForm(name);
  $("tool-bar").hidden = !tools.includes(name);
  if (tools.includes(name)) $("tool").value = name;
  $("form").replaceChildren(editor.inView.view);
  enter(OWN_TABS[name] ?? "Tools", name);
  showJobFaults(name);
  drawSteps();
  return editor.inView.edited();
}

/** Opens what the last job wrote, unless the user has seen that and moved on. */
function showResults(folder) {
  enter("Results", "results");
  const finished = job.results ? job.number : (jobShown ?? 0);
  if (folder || finished !== jobShown) openResult(folder || job.results || undefined);
  else refreshResult();
  jobShown = finished;
}

const tabs = {};
const addTab = (title, show) => $("tabs").append((tabs[title] = button(title, () => show())));
for (const [name, title] of Object.entries(OWN_TABS)) {
  if (name in start.commands) addTab(title, () => showForm(name));
}
addTab("Tools", () => showForm($("tool").value));
addTab("Results", showResults);
$("tool").append(...tools.map((name) => element("option", { value: name, title: start.commands[name].summary }, name)));
$("tool").value = "convert";
$("tool").onchange = () => showForm($("tool").value);

async function run() {
  const form = editor.inView;
  if (!(await form.checked(false))) return;
  const losses = await call("losses_of_run", { form: form.state });
  if (!(await agreed("Replace what is there?", losses, "Replace"))) return;
  await call("run", { form: form.state });
  await poll();
}

$("run").onclick = oneAtATime(reporting($("form-fault"), run));
$("reset").onclick = () => editor.inView.reset();
$("copy").onclick = () => navigator.clipboard.writeText($("command").textContent);
$("command").title = `Relative paths start from ${start.folder}`;
$("show-results").onclick = () => showResults(job.results);

SearchForm.onconvert = (runs) => {
  const form = ownForm("convert");
  form.load({ ...form.state, values: { ...form.state.values, runs } });
  showForm("convert");
};
Object.assign(editor, { newForm, showForm });
job.onchange = () => {
  enableButtons();
  if (job.busy || jobEnded === job.number) return;
  jobEnded = job.number;
  refreshResult();
  outlineSteps();
};

reopenStep();
const view = recall("view");
if (view === "results") {
  enter("Results", view);
  openResult();
} else showForm(view in start.commands ? view : "search");
await poll();
if (view === "results") jobShown ??= job.results ? job.number : 0;
