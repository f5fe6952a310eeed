// The menu beside a field: known names, and for a path what earlier steps write.

import { element } from "./base.js";

let earlier = [];

/** `steps` are pairs of a name and paths. */
export function offerOutputs(steps) {
  earlier = steps.filter(([, paths]) => paths.length);
  for (const menu of document.querySelectorAll("select.offers")) menu.refill();
}

export function offerMenu(field, take) {
  const menu = element("select", { className: "offers", ariaLabel: `Offers: ${field.label}` });
  const options = (texts) => texts.map((text) => element("option", { value: text }, text));
  const names = field.names ?? [];
  menu.refill = () => {
    const steps = field.kind.startsWith("path") && !field.output ? earlier : [];
    menu.replaceChildren(
      element("option", { value: "", hidden: true }, steps.length && !names.length ? "From a step" : ""),
      ...options(names),
      ...steps.map(([label, paths]) => element("optgroup", { label }, options(paths))),
    );
    menu.hidden = !steps.length && !names.length;
    menu.classList.toggle("named", names.length > 0);
  };
  menu.onchange = () => {
    const text = menu.value;
    menu.value = "";
    take(text);
  };
  menu.refill();
  return menu;
}
