// The pipeline editor. A step is a name and a command, as in the files of `diarena pipeline`.

import { $, button, call, element, recall, remember, reporting } from "./base.js";
import { job, poll } from "./job.js";
import { pick } from "./picker.js";

let { steps, file } = recall("pipeline") ?? { steps: [], file: "" };
let selected = null;

/** Set by the page: the form in view, and a way to show a step's form. */
export const editor = { currentForm: null, showForm: null };

const guarded = (action) =>
  reporting($("pipeline-fault"), async (...given) => {
    await action(...given);
    draw();
  });

function draw() {
  remember("pipeline", { steps, file });
  Object.assign($("pipeline-file"), { textContent: file.split(/[\\/]/).at(-1), title: file });
  $("steps").replaceChildren(...steps.map(row));
  enableButtons();
}

export function enableButtons() {
  $("update-step").disabled = !steps.includes(selected);
  $("save-pipeline").disabled = $("clear-pipeline").disabled = !steps.length;
  $("execute").disabled = job.busy || !steps.length;
}

function row(step, at) {
  const move = (by) => () => steps.splice(at + by, 0, ...steps.splice(at, 1));
  const tool = (sign, verb, action, disabled = false) => {
    const label = `${verb}: ${step.name}`;
    return button(sign, guarded(action), { className: "quiet", title: label, ariaLabel: label, disabled });
  };
  const name = button(step.name, guarded(() => select(step)), { className: "entry", title: step.command.join(" ") });
  return element(
    "li",
    { ariaCurrent: step === selected ? "true" : null },
    name,
    element("span", { className: "muted" }, step.command[0]),
    tool("↑", "Move up", move(-1), at === 0),
    tool("↓", "Move down", move(1), at === steps.length - 1),
    tool("×", "Remove", () => steps.splice(at, 1)),
  );
}

async function select(step) {
  await editor.showForm(await call("step_form", { arguments: step.command, file }));
  selected = step;
  $("step-name").value = step.name;
}

/** A form that also asks for a library comes to several steps. */
async function stepsOfForm(others) {
  const { commands } = await editor.currentForm().checked(true);
  const taken = new Set(others.map((step) => step.name));
  const wanted = $("step-name").value.trim() || `Step ${others.length + 1}`;
  return commands.map((command, at) => {
    const stem = at ? `${wanted}: ${command.slice(0, 2).join(" ")}` : wanted;
    let name = stem;
    for (let number = 2; taken.has(name); number++) name = `${stem} (${number})`;
    taken.add(name);
    return { name, command };
  });
}

async function save(target) {
  const at = steps.indexOf(selected);
  steps = await call("save_pipeline", { file: target, steps, origin: file });
  [file, selected] = [target, steps[at]];
}

async function saveAs() {
  const name = file.split(/[\\/]/).at(-1) || "pipeline.yaml";
  const [target] = await pick("Save the pipeline", "new", file, name);
  if (!target) return false;
  const isOther = target !== file && (await call("exists", { file: target }));
  if (isOther && !confirm(`${target} exists. Replace it?`)) return false;
  await save(target);
  return true;
}

$("add-step").onclick = guarded(async () => {
  steps.push(...(await stepsOfForm(steps)));
  [selected, $("step-name").value] = [null, ""];
});
$("update-step").onclick = guarded(async () => {
  const made = await stepsOfForm(steps.filter((step) => step !== selected));
  steps.splice(steps.indexOf(selected), 1, ...made);
  selected = made[0];
});
$("clear-pipeline").onclick = guarded(() => {
  if (confirm("Remove all steps? A saved file stays as it is.")) [steps, file] = [[], ""];
});
$("save-pipeline").onclick = guarded(saveAs);
$("open-pipeline").onclick = guarded(async () => {
  const [source] = await pick("Open a pipeline", "one", file);
  if (source) [steps, file] = [await call("open_pipeline", { file: source }), source];
});
$("execute").onclick = guarded(async () => {
  if (file) await save(file);
  else if (!(await saveAs())) return;
  await call("execute", { file });
  await poll();
});
draw();
