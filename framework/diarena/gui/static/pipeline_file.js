// The pipeline's file: opening, saving and executing it. Nothing is replaced without a question.

import { $, call } from "./base.js";
import { poll } from "./job.js";
import { pick } from "./picker.js";
import { agreed } from "./question.js";
import { closeStep, settled } from "./step_editor.js";
import { guarded, isUnsaved, outlineSteps, pipeline, stepFaults } from "./steps.js";

const take = (file, steps) => Object.assign(pipeline, { file, steps, saved: structuredClone(steps) });

async function mayDiscard() {
  if (!(await settled())) return false;
  return agreed("Discard the steps?", isUnsaved() ? ["The steps in the list are not saved."] : [], "Discard");
}

async function save(file) {
  const { steps, file: origin, saved } = pipeline;
  const losses = await call("losses_of_save", { file, steps, saved: file === origin ? saved : [] });
  if (!(await agreed("Replace the file with the steps in the list?", losses, "Replace"))) return false;
  take(file, await call("save_pipeline", { file, steps, origin }));
  return true;
}

async function saveAs() {
  const name = pipeline.file.split(/[\\/]/).at(-1) || "pipeline.yaml";
  const [file] = await pick("Save the pipeline", "new", pipeline.file || ".", name);
  return Boolean(file) && save(file);
}

$("save-pipeline").onclick = guarded(async () => (await settled()) && saveAs());
$("clear-pipeline").onclick = guarded(async () => (await mayDiscard()) && take("", []));
$("open-pipeline").onclick = guarded(async () => {
  if (!(await mayDiscard())) return;
  const [file] = await pick("Open a pipeline", "one", pipeline.file);
  if (!file) return;
  take(file, await call("open_pipeline", { file }));
  closeStep();
});
$("execute").onclick = guarded(async () => {
  if (!(await settled())) return;
  await outlineSteps();
  if (!(await agreed("Execute it as it is?", stepFaults(), "Execute anyway"))) return;
  if (!(await (pipeline.file ? save(pipeline.file) : saveAs()))) return;
  const losses = await call("losses_of_execute", { file: pipeline.file });
  if (!(await agreed("Replace what is there?", losses, "Replace"))) return;
  await call("execute", { file: pipeline.file });
  await poll();
});
