// One control for each kind of field that the server describes.

import { button, element, say } from "./base.js";
import { offerMenu } from "./offers.js";
import { pick } from "./picker.js";

let made = 0;

/** `changed` gets a text, a list of texts, or true or false. */
export function fieldView(field, value, changed) {
  const id = `field-${made++}`;
  const control = CONTROLS[field.kind](field, value, changed, id);
  const label = element("label", { htmlFor: id }, field.label);
  const fault = element("p", { className: "fault", role: "alert", id: `${id}-fault`, hidden: true });
  const doubt = element("p", { className: "doubt", role: "status", hidden: true });
  const parts = field.kind === "bool" ? [control, label] : [label, control];
  const view = element("div", { className: `field ${field.kind}`, title: field.help }, parts, fault, doubt);
  view.dataset.key = field.key;
  view.querySelector(`#${id}`)?.setAttribute("aria-describedby", fault.id);
  return view;
}

/** Puts each fault and doubt beside its field, and gives the faults that have none. */
export function showFaults(root, faults, doubts) {
  const left = { ...faults };
  for (const view of root.querySelectorAll(".field")) {
    const text = faults[view.dataset.key];
    delete left[view.dataset.key];
    say(view.querySelector(".fault"), text);
    say(view.querySelector(".doubt"), doubts[view.dataset.key]);
    view.classList.toggle("invalid", Boolean(text));
    if (text || doubts[view.dataset.key]) view.closest("details")?.setAttribute("open", "");
  }
  return Object.values(left);
}

function asText(value) {
  if (value === null || value === undefined) return "";
  if (typeof value !== "object") return String(value);
  return Object.keys(value).length ? JSON.stringify(value) : "";
}

function text(field, value, changed, id) {
  const input = element("input", {
    id,
    value: asText(value),
    placeholder: field.placeholder ?? "",
    spellcheck: false,
    autocomplete: "off",
    onchange: () => changed(input.value.trim()),
  });
  return input;
}

function offering(field, value, changed, id) {
  const input = text(field, value, changed, id);
  return element("div", { className: "row" }, input, offerMenu(field, (name) => changed((input.value = name))));
}

function bool(field, value, changed, id) {
  const checked = value === true;
  return element("input", { id, type: "checkbox", checked, onchange: (e) => changed(e.target.checked) });
}

function choice(field, value, changed, id) {
  const options = Object.entries(field.choices).map(([name, title]) =>
    element("option", { value: name, title }, name || field.placeholder || "default"),
  );
  const select = element("select", { id, onchange: () => changed(select.value) }, options);
  select.value = asText(value);
  return select;
}

function several(field, value, changed) {
  let names = [...value]; // in the order of choosing, since the first one leads
  const boxes = Object.entries(field.choices).map(([name, title]) => {
    const toggled = (on) => {
      names = on ? [...names, name] : names.filter((other) => other !== name);
      changed(names);
    };
    return element("label", { title }, bool(field, names.includes(name), toggled, ""), name);
  });
  return element("div", { className: "row", role: "group", ariaLabel: field.label }, boxes);
}

function range(field, value, changed, id) {
  const both = () => changed(ends.map((end) => end.value.trim()));
  const ends = [text({}, value?.[0], both, id), text({}, value?.[1], both, "")];
  ends[1].ariaLabel = `${field.label}, highest`;
  return element("div", { className: "row" }, ends[0], "to", ends[1]);
}

function lines(field, value, changed, id) {
  const area = element("textarea", {
    id,
    rows: 2,
    value: [value ?? []].flat().join("\n"),
    placeholder: field.placeholder ?? "",
    spellcheck: false,
    onchange: () => changed(typed()),
  });
  const typed = () => area.value.split("\n").map((line) => line.trim()).filter(Boolean);
  const add = (name) => {
    area.value = [...new Set([...typed(), name])].join("\n");
    changed(typed());
  };
  return element("div", { className: "row" }, area, offerMenu(field, add));
}

/** Windows copies a path with quotation marks. */
const unquoted = (typed) => typed.replace(/^"(.*)"$/, "$1");

function path(field, value, changed, id) {
  const set = (now) => changed((input.value = unquoted(now)));
  const input = text(field, value, set, id);
  const browse = async () => {
    const near = field.names.includes(input.value) ? "" : input.value;
    const [picked] = await pick(field.label, field.output ? "new" : "one", near);
    if (picked) set(picked);
  };
  const open = button("Browse…", browse, { className: "once", ariaLabel: `Browse: ${field.label}` });
  return element("div", { className: "row" }, input, offerMenu(field, set), open);
}

function paths(field, value, changed, id) {
  let files = [];
  const list = element("ul", { className: "files" });
  const count = element("span", { className: "muted push" });
  const tools = element("div", { className: "row tools" });
  const draw = (now) => {
    files = now;
    list.replaceChildren(...files.map(item));
    count.textContent = `${files.length} chosen`;
    list.hidden = tools.hidden = !files.length;
  };
  const set = (now) => (draw(now), changed(now));
  const add = (...more) => set([...new Set([...files, ...more.filter(Boolean)])]);
  const item = (file) => {
    const cut = file.search(/[^\\/]+[\\/]?$/);
    const remove = () => set(files.filter((other) => other !== file));
    return element(
      "li",
      { title: file },
      element("span", { className: "name clip" }, element("bdi", {}, file.slice(cut))),
      element("span", { className: "muted clip grow" }, file.slice(0, cut)),
      button("×", remove, { className: "quiet", ariaLabel: `Remove ${file.slice(cut)}` }),
    );
  };
  const addTyped = (typed) => {
    input.value = "";
    add(unquoted(typed));
  };
  const input = text({ placeholder: "Type a path, and press Enter" }, "", addTyped, id);
  const browse = async () => add(...(await pick(field.label, "many", files.at(-1))));
  const open = button("Add…", browse, { className: "once", ariaLabel: `Add: ${field.label}` });
  tools.append(button("Clear list", () => set([]), { className: "quiet", ariaLabel: `Clear: ${field.label}` }), count);
  draw(value ?? []);
  return element("div", {}, element("div", { className: "row" }, input, offerMenu(field, add), open), list, tools);
}

const CONTROLS = { text: offering, number: text, bool, choice, several, range, lines, path, paths };
