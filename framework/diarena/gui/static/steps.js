// The pipeline's list. A step is a name and a command, as in the files of `diarena pipeline`.

import { $, button, element, latestOnly, oneAtATime, reporting } from "./base.js";
import { job } from "./job.js";
import { recall, remember } from "./memory.js";
import { offerOutputs } from "./offers.js";

/** `saved` are the steps as they were last read from `file`, or written to it. */
export const pipeline = { steps: [], file: "", saved: [], ...recall("pipeline") };

/** Set by the step editor: which step is open, and what a click on a step does. */
export const list = { openName: null, openIsEdited: false, openIsInView: false, ondraw() {}, onopen() {} };

const outline = latestOnly("outline");
let outlines = new Map(); // by the step's name

export const isUnsaved = () =>
  pipeline.steps.length > 0 && JSON.stringify(pipeline.steps) !== JSON.stringify(pipeline.saved);

export const stepFaults = () =>
  [...outlines].flatMap(([name, { clash, lack }]) => [clash, lack].filter(Boolean).map((text) => `${name}: ${text}`));

const changing = reporting($("pipeline-fault"), async (action) => {
  await action();
  drawSteps();
  outlineSteps();
});

/** A handler that changes the pipeline. */
export const guarded = (action) => oneAtATime(() => changing(action));

/** Asks the server what the steps write, and what they lack. */
export async function outlineSteps() {
  const { steps, file } = structuredClone(pipeline);
  const found = await outline({ steps, file }).catch(() => []);
  if (!found) return;
  outlines = new Map(found.map((about, at) => [steps[at].name, about]));
  drawSteps();
}

let drawn;

export function drawSteps() {
  const { steps, file } = pipeline;
  list.ondraw();
  remember("pipeline", pipeline);
  Object.assign($("pipeline-file"), { textContent: file.split(/[\\/]/).at(-1), title: file });
  $("unsaved").hidden = !isUnsaved();
  // Not needlessly: a click on a step, which ends an edit, would lose its button halfway.
  const shape = JSON.stringify([steps, [...outlines], list.openName]);
  if (shape !== drawn) $("steps").replaceChildren(...steps.map(row));
  drawn = shape;
  $("steps").classList.toggle("edited", list.openIsEdited);
  const before = list.openIsInView ? steps.findIndex((step) => step.name === list.openName) : steps.length;
  offerOutputs(steps.slice(0, before).map(({ name }) => [name, outlines.get(name)?.offers ?? []]));
  enableButtons();
}

export function enableButtons() {
  $("save-pipeline").disabled = $("clear-pipeline").disabled = !pipeline.steps.length;
  $("execute").disabled = job.busy || !pipeline.steps.length;
}

function row({ name, command }, at) {
  const move = (by) => () => pipeline.steps.splice(at + by, 0, ...pipeline.steps.splice(at, 1));
  const tool = (sign, verb, action, disabled = false) => {
    const label = `${verb}: ${name}`;
    return button(sign, guarded(action), { className: "quiet once", title: label, ariaLabel: label, disabled });
  };
  const { writes = [], clash, lack } = outlines.get(name) ?? {};
  const target = writes.length ? ` → ${writes[0].split(/[\\/]/).at(-1)}` : "";
  return element(
    "li",
    { ariaCurrent: name === list.openName ? "true" : null },
    button(name, guarded(() => list.onopen(name)), { className: "entry once", title: command.join(" ") }),
    element("span", { className: "mark" }, "edited"),
    element("span", { className: "muted clip", title: writes.join("\n") }, command[0] + target),
    tool("↑", "Move up", move(-1), at === 0),
    tool("↓", "Move down", move(1), at === pipeline.steps.length - 1),
    tool("×", "Remove", () => pipeline.steps.splice(at, 1)),
    [clash, lack].map((text) => text && element("p", { className: "doubt" }, text)),
  );
}
