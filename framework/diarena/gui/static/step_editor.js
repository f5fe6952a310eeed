// From forms to steps and back. An open step has a form of its own, so the tab's form is not lost.

import { $, call, start } from "./base.js";
import { fingerprint } from "./forms.js";
import { recall, remember } from "./memory.js";
import { ask } from "./question.js";
import { drawSteps, guarded, list, pipeline } from "./steps.js";

/** Set by the page. */
export const editor = { inView: null, newForm: null, showForm: null };

let open = null; // the step's name, its form, and the fingerprint of what the step holds

export const formOfStep = (command) => (open?.form.command === command ? open.form : null);
const placeOf = (name) => pipeline.steps.findIndex((step) => step.name === name);
const typedName = () => $("step-name").value.trim();
const isInView = () => open !== null && open.form === editor.inView;
const isRenamed = () => isInView() && !["", open.name].includes(typedName());
const isEdited = () => open !== null && (isRenamed() || fingerprint(open.form.state) !== open.stored);

export function reopenStep() {
  const { name, state, stored } = recall("open step") ?? {};
  if (state?.command in start.commands) open = { name, form: editor.newForm(state.command, state, drawSteps), stored };
}

list.ondraw = () => {
  if (open && placeOf(open.name) < 0) return closeStep();
  if (isInView() !== list.openIsInView) $("step-name").value = isInView() ? open.name : "";
  Object.assign(list, { openName: open?.name, openIsEdited: isEdited(), openIsInView: isInView() });
  remember("open step", open && { name: open.name, state: open.form.state, stored: open.stored });
  $("editing").hidden = !isInView();
  $("editing").classList.toggle("edited", isEdited());
  $("update-step").disabled = !isEdited();
  const edits = isEdited() ? " Its changes count only after Update step." : "";
  $("editing-text").textContent = open ? `This is the form of “${open.name}”.${edits}` : "";
};

list.onopen = async (name) => {
  if (name === open?.name) return editor.showForm(open.form.command);
  if (await settled()) await openStep(name);
};

async function openStep(name) {
  const state = await call("step_form", { arguments: pipeline.steps[placeOf(name)].command, file: pipeline.file });
  open = { name, form: editor.newForm(state.command, state, drawSteps), stored: fingerprint(state) };
  $("step-name").value = name;
  await editor.showForm(state.command);
}

export function closeStep() {
  const wasInView = isInView();
  open = null;
  if (wasInView) editor.showForm(editor.inView.command);
  else drawSteps();
}

/** Whether to go on: the open step's changes are then stored or discarded. */
export async function settled() {
  if (!isEdited()) return true;
  const lines = [`The step “${open.name}” has changes that it does not hold yet.`];
  const answer = await ask("Update the step?", lines, "Discard", "Update");
  if (answer === "Discard") closeStep();
  return answer === "Update" ? updateStep() : Boolean(answer);
}

/** A form that also asks for a library comes to several steps. Null if the user thinks again. */
async function stepsOf(form, wanted, others) {
  const plan = await form.checked(true);
  const taken = new Set(others.map((step) => step.name));
  return plan?.commands.map((command, at) => {
    const stem = at ? `${wanted}: ${command.slice(0, 2).join(" ")}` : wanted;
    let name = stem;
    for (let number = 2; taken.has(name); number++) name = `${stem} (${number})`;
    taken.add(name);
    return { name, command };
  });
}

/** Takes the steps, unless one of those `made` writes where another does. */
async function accept(steps, made) {
  const outlines = await call("outline", { steps, file: pipeline.file });
  const clash = outlines.find(({ clash }, at) => clash && made.some(({ name }) => name === steps[at].name))?.clash;
  if (clash) throw new Error(clash);
  pipeline.steps = steps;
}

async function updateStep() {
  if (!isInView()) await editor.showForm(open.form.command);
  const [{ steps, file }, at] = [pipeline, placeOf(open.name)];
  const changed = await stepsOf(open.form, typedName() || open.name, steps.toSpliced(at, 1));
  if (!changed) return false;
  await accept(await call("change_step", { steps, at, changed, file }), changed);
  open.name = changed[0].name;
  await openStep(open.name);
  return true;
}

$("add-step").onclick = guarded(async () => {
  const wanted = (typedName() !== open?.name && typedName()) || `Step ${pipeline.steps.length + 1}`;
  const made = await stepsOf(editor.inView, wanted, pipeline.steps);
  if (!made) return;
  await accept([...pipeline.steps, ...made], made);
  if (isInView()) closeStep();
  $("step-name").value = "";
});
$("update-step").onclick = guarded(updateStep);
$("close-step").onclick = guarded(async () => (await settled()) && closeStep());
$("step-name").oninput = drawSteps;
