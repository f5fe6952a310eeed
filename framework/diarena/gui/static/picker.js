// The file picker. It lists the server's folders, since commands need paths and not contents.

import { $, button, element, latestOnly, reporting, say } from "./base.js";
import { recall, remember } from "./memory.js";

const MOST_SHOWN = 2000;
const browse = latestOnly("browse");
let listing, mode, finish;
const chosen = new Set();

/**
 * `how` is "one" (a file or folder), "folder", "many" or "new" (a name that need not exist).
 * Gives the paths, or none if cancelled.
 */
export async function pick(title, how, near = "", name = "") {
  [mode, listing] = [how, null];
  chosen.clear();
  $("picker-title").textContent = title;
  $("picker-all").hidden = mode !== "many";
  $("picker-entries").replaceChildren();
  Object.assign($("picker-name"), {
    hidden: mode !== "new",
    value: name,
    placeholder: "A new name, or empty for this folder",
  });
  const answer = new Promise((resolve) => (finish = resolve));
  await open(near || recall("folder") || ".", true);
  $("picker").showModal();
  return answer;
}

const open = reporting($("picker-fault"), async (text, nearest = false) => {
  const found = await browse({ text, nearest });
  if (!found) return;
  listing = found;
  remember("folder", listing.folder);
  $("picker-folder").value = listing.folder;
  $("picker-filter").value = "";
  $("picker-up").disabled = listing.parent === listing.folder;
  const places = Object.entries(listing.places);
  $("picker-places").replaceChildren(
    ...places.map(([name, path]) => button(name, () => open(path), { className: "quiet" })),
  );
  draw();
});

function matching() {
  const filter = $("picker-filter").value.toLowerCase();
  return (listing?.entries ?? []).filter((entry) => entry.name.toLowerCase().includes(filter));
}

function draw() {
  const entries = matching();
  const more = entries.length - MOST_SHOWN;
  $("picker-entries").replaceChildren(
    ...entries.slice(0, MOST_SHOWN).map(row),
    ...(more > 0 ? [element("li", { className: "muted" }, `${more} more: use the filter.`)] : []),
  );
  count();
}

function count() {
  say($("picker-count"), mode === "many" ? `${chosen.size} selected` : "");
  $("picker-choose").disabled = mode === "many" && !chosen.size;
  $("picker-choose").textContent = ["one", "folder"].includes(mode) ? "Choose this folder" : "Choose";
}

function row(entry) {
  const toggle = () => {
    if (!chosen.delete(entry.path)) chosen.add(entry.path);
    box.checked = chosen.has(entry.path);
    count();
  };
  const box = element("input", {
    type: "checkbox",
    ariaLabel: `Select ${entry.name}`,
    checked: chosen.has(entry.path),
    onchange: toggle,
  });
  const onFile = {
    many: toggle,
    one: () => close([entry.path]),
    folder: () => close([listing.path]),
    new: () => ($("picker-name").value = entry.name),
  };
  const click = entry.folder ? () => open(entry.path) : onFile[mode];
  return element(
    "li",
    {},
    mode === "many" && box,
    button(entry.name, click, { className: entry.folder ? "entry folder once" : "entry once" }),
    element("span", { className: "muted" }, entry.folder ? "folder" : size(entry.size)),
  );
}

function size(bytes) {
  if (bytes === null) return "";
  const power = Math.min(Math.floor(Math.log10(bytes || 1) / 3), 4);
  return `${(bytes / 1000 ** power).toFixed(power ? 1 : 0)} ${["B", "kB", "MB", "GB", "TB"][power]}`;
}

function close(paths) {
  finish(paths);
  $("picker").close();
}

function choose() {
  if (mode === "many") return close([...chosen]);
  if (!listing) return;
  const name = mode === "new" ? $("picker-name").value.trim() : "";
  if (!name) return close([listing.path]);
  if (/^([\\/~]|[a-z]:)/i.test(name) || listing.path === ".") return close([name]);
  close([listing.path.replace(/[\\/]$/, "") + listing.separator + name]);
}

const onEnter = (action) => (event) => {
  if (event.key !== "Enter") return;
  event.preventDefault();
  action();
};

$("picker").oncancel = () => finish([]);
$("picker-cancel").onclick = () => close([]);
$("picker-choose").onclick = choose;
$("picker-name").onkeydown = onEnter(choose);
$("picker-up").onclick = () => open(listing?.parent ?? ".");
$("picker-folder").onkeydown = onEnter(() => open($("picker-folder").value));
$("picker-filter").oninput = draw;
$("picker-all").onclick = () => {
  for (const entry of matching()) if (!entry.folder) chosen.add(entry.path);
  draw();
};
