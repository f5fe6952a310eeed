// The form of a search: its own fields and the recipe's, in four panels.

import { button, element, start } from "./base.js";
import { fieldView } from "./fields.js";
import { card, CommandForm } from "./forms.js";

export class SearchForm extends CommandForm {
  /** Set by the page: gets the runs to convert. */
  static onconvert;

  defaults() {
    return { out: "diarena-results" };
  }

  draw() {
    this.groupViews = new Map();
    this.groupHolders = {};
    const own = {};
    for (const field of this.about.fields) {
      (own[panelOf(field.key, "Output")] ??= []).push(this.ownField(field));
    }
    own.Output.push(this.extraField());
    const convert = button("Convert runs…", () => SearchForm.onconvert(this.state.values.runs ?? []), {
      className: "quiet",
      title: "Store these runs in a form that later searches open at once.",
    });
    own.Input[0].querySelector(".row .push").before(convert);
    this.unused = element("p", { className: "notice", role: "status", hidden: true });
    const note = "Used with FASTA files and no spectral library: a library-free search.";
    const cards = Object.keys(start.panels).map((panel) => {
      this.groupHolders[panel] = element("div");
      const top = own[panel]
        ? element("div", { className: "fields" }, own[panel])
        : element("p", { className: "muted" }, note);
      return card(panel, top, this.groupHolders[panel]);
    });
    cards.at(-1).querySelector(".fields").after(this.unused);
    const columns = [cards.slice(0, 3), cards.slice(3)].map((part) => element("div", {}, part));
    this.view.replaceChildren(element("div", { className: "panels" }, columns));
  }

  edited(key) {
    if (key === "recipe") {
      // The new recipe says which stages run. Typed options stay, wherever they still have a field.
      for (const stage of this.stages ?? []) if (!panelOf(stage)) delete this.state.sets[stage];
    }
    return super.edited();
  }

  show(answer) {
    this.state.sets = answer.sets;
    this.stages = answer.groups.filter((group) => group.choice).map((group) => group.key);
    this.showUnused(answer.unused);
    const placed = Object.fromEntries(Object.keys(start.panels).map((panel) => [panel, []]));
    const order = Object.values(start.panels).flat();
    const rank = ({ key }) =>
      order.includes(key) ? order.indexOf(key) : order.length + !key.startsWith("engines.");
    for (const group of answer.groups.toSorted((a, b) => rank(a) - rank(b))) {
      placed[panelOf(group.key, "Algorithm")].push(this.groupView(group, answer.recipe));
    }
    for (const [panel, views] of Object.entries(placed)) {
      const holder = this.groupHolders[panel];
      // Only what differs is replaced, so that the field being typed in keeps its focus.
      for (const old of [...holder.children]) if (!views.includes(old)) old.remove();
      views.forEach((view, at) => {
        if (holder.children[at] !== view) holder.insertBefore(view, holder.children[at] ?? null);
      });
    }
    const fields = answer.groups.flatMap((group) => [group.choice ?? [], group.fields].flat());
    const byKey = new Map(fields.map((field) => [field.key, field]));
    for (const view of this.view.querySelectorAll(".field")) {
      const field = byKey.get(view.dataset.key);
      view.classList.toggle("changed", Boolean(field?.changed));
      // Choosing a stage can switch its option on.
      if (field?.kind === "bool") view.querySelector("input").checked = field.value === true;
      if (field?.kind === "choice") view.querySelector("select").value = String(field.value ?? "");
    }
    return super.show(answer);
  }

  showUnused(keys) {
    const forget = () => {
      for (const key of keys) delete this.state.sets[key];
      this.edited();
    };
    const typed = keys.map((key) => `${key} = ${this.state.sets[key]}`).join("; ");
    const text = `Not used, since these stages have no such option: ${typed}. `;
    this.unused.replaceChildren(text, button("Forget", forget, { className: "quiet" }));
    this.unused.hidden = !keys.length;
  }

  groupView(group, recipe) {
    const shape = JSON.stringify([recipe, group.choice?.value, group.fields.map((field) => field.names)]);
    const before = this.groupViews.get(group.key);
    if (before?.shape === shape) return before.view;
    const option = (field) =>
      fieldView({ ...field, help: `${field.help}\n(${field.key})` }, field.value, (value) => {
        const text = asSetting(field, value);
        if (text) this.state.sets[field.key] = text;
        else delete this.state.sets[field.key];
        this.edited(field.key);
      });
    const grid = (fields) => element("div", { className: "fields" }, fields.map(option));
    const featured = group.fields.filter((field) => field.featured);
    const others = group.fields.filter((field) => !field.featured);
    const count = `${others.length} ${featured.length ? "more " : ""}option${others.length > 1 ? "s" : ""}`;
    const summary = element("summary", {}, group.choice ? count : `${group.label}: ${count}`);
    const open = others.some((field) => field.changed) || Boolean(before?.view.querySelector("details[open]"));
    const view = element(
      "div",
      { className: group.choice ? "group stage" : "group" },
      group.choice && fieldView(group.choice, group.choice.value, (names) => this.choose(group, names)),
      featured.length > 0 && grid(featured),
      others.length > 0 && element("details", { open }, summary, grid(others)),
    );
    this.groupViews.set(group.key, { shape, view });
    return view;
  }

  choose(group, names) {
    this.state.sets[group.key] = [names].flat().join(",");
    this.edited(group.key);
  }
}

/** As for --set; empty for the recipe's own value. */
function asSetting(field, value) {
  if (field.kind === "range" && value.some(Boolean)) return `[${value.join(", ")}]`;
  if (field.kind === "lines" && (value.length || !field.optional)) return JSON.stringify(value);
  const text = Array.isArray(value) ? "" : String(value);
  return text || (field.optional ? "null" : "");
}

function panelOf(key, otherwise) {
  return Object.keys(start.panels).find((panel) => start.panels[panel].includes(key)) ?? otherwise;
}
