// The last job's log. It follows new lines, unless the user has scrolled up to read.

import { $, element } from "./base.js";

const MOST_LINES = 2000;
const KINDS = { "$": "call", "Warning:": "warning", "Error:": "error" };
const log = $("log");
let from = 0; // the number of the first line to show
let following = true;
let lastTop = 0;

function follow() {
  if (following) log.scrollTop = log.scrollHeight;
  lastTop = log.scrollTop;
}

export function showLines({ lines, seen, first, cleared }) {
  if (from !== Math.max(first, cleared)) {
    [from, following] = [Math.max(first, cleared), true];
    log.replaceChildren();
  }
  const own = lines.slice(Math.max(from - (seen - lines.length), 0));
  if (!own.length) return;
  log.append(...own.map((line) => element("div", { className: KINDS[line.split(" ", 1)[0]] ?? "" }, line || " ")));
  while (log.children.length > MOST_LINES) log.firstChild.remove();
  follow();
}

log.onscroll = () => {
  const atEnd = log.scrollHeight - log.scrollTop - log.clientHeight < 8;
  if (atEnd || log.scrollTop < lastTop) following = atEnd;
  lastTop = log.scrollTop;
};
// It shrinks when a notice appears above it, and has no size behind the tab Results.
new ResizeObserver(follow).observe(log);
