// The running job: its state, progress and log. The server holds them, so a reload loses nothing.

import { $, call, element, latestOnly, reporting, say } from "./base.js";

const STATES = {
  idle: "Not started",
  running: "Running",
  stopping: "Stopping",
  stopped: "Stopped",
  done: "✓ Finished",
  failed: "✕ Failed",
};
const MOST_LINES = 2000;
const status = latestOnly("status");
let seen = 0;
let cleared = 0;
let timer;

export const job = { busy: false, results: "", number: 0, onchange: () => {} };

export async function poll() {
  clearTimeout(timer);
  try {
    const now = await status({ seen });
    if (!now) return;
    show(now);
  } catch {
    // The banner says that the server is away; the next poll may reach it.
  }
  clearTimeout(timer);
  timer = setTimeout(poll, job.busy ? 400 : 1500);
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
  say($("job-fault"), now.state === "failed" ? now.error : "");

  const { step, done, total } = now.progress ?? {};
  $("progress").hidden = !busy;
  if (total) $("progress").value = done / total;
  else $("progress").removeAttribute("value");
  const doing = busy && total ? ` · ${step}: ${Math.floor((100 * done) / total)}%` : "";
  say($("step"), now.state === "idle" ? "" : `${busy ? "Elapsed" : "Took"} ${clock(now.seconds)}${doing}`);
  showLines(now);
  job.onchange();
}

function clock(seconds) {
  const whole = Math.floor(seconds);
  return whole < 60 ? `${whole} s` : `${Math.floor(whole / 60)} min ${whole % 60} s`;
}

function showLines(now) {
  const log = $("log");
  if (now.cleared !== cleared) log.replaceChildren();
  [seen, cleared] = [now.seen, now.cleared];
  if (!now.lines.length) return;
  const following = log.scrollHeight - log.scrollTop - log.clientHeight < 30;
  const kinds = { "$": "call", "Warning:": "warning", "Error:": "error" };
  for (const line of now.lines) {
    log.append(element("div", { className: kinds[line.split(" ", 1)[0]] ?? "" }, line || " "));
  }
  while (log.children.length > MOST_LINES) log.firstChild.remove();
  if (following) log.scrollTop = log.scrollHeight;
}

const order = (name) => reporting($("form-fault"), () => call(name).then(poll));
$("stop").onclick = $("abort").onclick = order("stop");
$("clear-log").onclick = order("clear_log");
