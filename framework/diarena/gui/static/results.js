// An output folder, in parts. It is opened again when a job has replaced what it held.

import { $, button, call, element, latestOnly, markCurrent, reporting, say } from "./base.js";
import { recall, remember } from "./memory.js";
import { pick } from "./picker.js";
import { precursorsView } from "./precursors.js";
import { proteinsView } from "./proteins.js";
import { runsView } from "./runs.js";

const CHANGED = 409;
const overview = latestOnly("overview");
let shown = null; // the folder, and its stamp when it was opened

const showOnly = (text) => $("result-body").replaceChildren(element("p", { className: "empty" }, text));

export const openResult = reporting($("result-fault"), async (folder = recall("result") ?? "", notices = []) => {
  remember("result", ($("result-folder").value = folder));
  shown = null;
  $("result-tabs").replaceChildren();
  say($("result-notice"), "");
  if (!folder) return showOnly("Choose a result folder to see its precursors, proteins, peaks and quality control.");
  showOnly("Opening…");
  const about = await overview({ text: folder }).catch((error) => {
    showOnly("");
    throw error;
  });
  if (!about || recall("result") !== folder) return;
  shown = { folder, stamp: about.stamp };
  say($("result-notice"), [...notices, ...(about.notices ?? [])].join("\n"));
  showParts(about, shown);
});

function reopen(stale) {
  if (stale === shown) openResult(stale.folder, ["A job has replaced this result. This is the new one."]);
}

export async function refreshResult() {
  const own = shown;
  if (own && own.stamp !== (await call("stamp", { text: own.folder }).catch(() => own.stamp))) reopen(own);
}

function showParts(about, own) {
  const ask = (name, given) =>
    call(name, { ...given, ...own }).catch((error) => {
      if (error.status !== CHANGED) throw error;
      reopen(own);
      return null;
    });
  const parts = {};
  if (about.columns) {
    parts.Precursors = () => precursorsView(about, ask);
    if ("Protein.Group" in about.columns) {
      parts.Proteins = () => proteinsView(about, ask, (group) => enter("Precursors").find(group));
    }
    parts.Runs = () => runsView(about);
  }
  for (const [name, title] of Object.entries(about.pages)) {
    const src = `page?${new URLSearchParams({ folder: own.folder, name })}`;
    parts[title] = () => element("iframe", { src, title, sandbox: "", className: "card" });
  }
  const [titles, views] = [Object.keys(parts), {}];
  function enter(title) {
    say($("result-fault"), "");
    markCurrent($("result-tabs"), $("result-tabs").children[titles.indexOf(title)]);
    $("result-body").replaceChildren((views[title] ??= parts[title]()));
    return views[title];
  }
  $("result-tabs").replaceChildren(...titles.map((title) => button(title, () => (enter(title), refreshResult()))));
  enter(titles[0]);
}

$("result-folder").onchange = () => openResult($("result-folder").value.trim());
$("browse-result").onclick = async () => {
  const [folder] = await pick("Result folder", "folder", $("result-folder").value);
  if (folder) openResult(folder);
};
