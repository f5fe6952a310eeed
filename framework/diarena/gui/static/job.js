// The running job: its state, progress and faults. The server holds them, so a reload loses nothing.

import { $, call, latestOnly, reporting, say } from "./base.js";
import { showLines } from "./log.js";

const STATES = {
  idle: "Not started",
  running: "Running",
  stopping: "Stopping",
  stopped: "Stopped",
  done: "✓ Finished",
  failed: "✕ Failed",
  lost: "✕ No connection",
};
const status = latestOnly("status");
let last = { state: "idle", seen: 0, notices: [] };
let formInView, faultForm, timer;

export const job = { busy: false, results: "", number: 0, onchange: () => {} };

export async function poll() {
  clearTimeout(timer);
  const now = await status({ seen: last.seen }).catch(() => ({ ...last, state: "lost", lines: [] }));
  if (!now) return;
  if (now.number !== last.number) faultForm = null;
  show((last = now));
  clearTimeout(timer);
  timer = setTimeout(poll, job.busy ? 400 : 1500);
}

/** A job's fault stays with the form that started it; a pipeline's, with the form then in view. */
export function showJobFaults(command = formInView) {
  formInView = command;
  const fault = last.state === "failed" ? last.error : "";
  if (fault || last.notices.length) faultForm ||= last.form || command;
  say($("job-fault"), faultForm === command ? fault : "");
  say($("job-notice"), faultForm === command ? last.notices.join("\n") : "");
}

function show(now) {
  const busy = now.state === "running" || now.state === "stopping";
  Object.assign(job, { busy, results: now.results, number: now.number });
  if ($("state").dataset.state !== now.state) $("state").textContent = STATES[now.state];
  $("state").dataset.state = now.state;
  document.title = now.state === "idle" ? "Diarena" : `${STATES[now.state]} · Diarena`;
  $("run").disabled = busy;
  $("stop").disabled = $("abort").disabled = now.state !== "running";
  $("show-results").hidden = !job.results;
  showJobFaults();

  const { step, done, total } = now.progress ?? {};
  $("progress").hidden = !busy;
  if (total) $("progress").value = done / total;
  else $("progress").removeAttribute("value");
  const doing = busy && total ? ` · ${step}: ${Math.floor((100 * done) / total)}%` : "";
  const time = `${now.form || "pipeline"} · ${busy ? "" : "took "}${clock(now.seconds)}${doing}`;
  say($("step"), ["idle", "lost"].includes(now.state) ? "" : time);
  if (now.state !== "lost") showLines(now);
  job.onchange();
}

function clock(seconds) {
  const whole = Math.floor(seconds);
  return whole < 60 ? `${whole} s` : `${Math.floor(whole / 60)} min ${whole % 60} s`;
}

const order = (name) => reporting($("form-fault"), () => call(name).then(poll));
$("stop").onclick = $("abort").onclick = order("stop");
$("clear-log").onclick = order("clear_log");
