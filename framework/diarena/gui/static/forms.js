// The form of a command, kept in step with what the server makes of it.

import { $, button, call, element, latestOnly, recall, remember, reporting, say, start } from "./base.js";
import { fieldView, showFaults } from "./fields.js";

const EXTRA = {
  key: "extra",
  kind: "text",
  label: "Additional options",
  help: "More arguments for the command, as in a terminal.",
};
const plan = latestOnly("plan");

export class CommandForm {
  constructor(command) {
    this.command = command;
    this.about = start.commands[command];
    this.view = element("div");
    this.load(recall(`form ${command}`));
  }

  /** Without `state`, the defaults. */
  load(state) {
    this.state = state ?? { command: this.command, values: this.defaults(), sets: {}, extra: "" };
    this.shownFaults = ["errors"];
    this.draw();
  }

  defaults() {
    return {};
  }

  draw() {
    const title = this.command[0].toUpperCase() + this.command.slice(1);
    const summary = element("p", { className: "muted" }, this.about.summary);
    const fields = [...this.about.fields.map((field) => this.ownField(field)), this.extraField()];
    for (const view of fields) view.append(element("p", { className: "muted" }, view.title));
    this.view.replaceChildren(card(title, summary, element("div", { className: "fields" }, fields)));
  }

  ownField(field) {
    return fieldView(field, this.state.values[field.key], (value) => {
      this.state.values[field.key] = value;
      this.edited(field.key);
    });
  }

  extraField() {
    const view = fieldView(EXTRA, this.state.extra, (text) => {
      this.state.extra = text;
      this.edited("extra");
    });
    view.classList.add("wide");
    return view;
  }

  edited() {
    return reporting($("form-fault"), () => this.refresh())();
  }

  async refresh() {
    remember(`form ${this.command}`, this.state);
    const answer = await plan({ form: this.state });
    if (answer) this.show(answer);
  }

  show(answer) {
    $("command").textContent = answer.lines.join("\n");
    const faults = Object.assign({}, ...this.shownFaults.map((kind) => answer[kind]));
    say($("form-fault"), showFaults(this.view, faults).join(" "));
    return Object.keys(faults).length;
  }

  /** The plan, or an error if a field is at fault. A step's files need not exist yet. */
  async checked(forPipeline) {
    this.shownFaults = [...(forPipeline ? [] : ["absent"]), "missing", "errors"];
    const answer = await call("plan", { form: this.state });
    if (this.show(answer)) {
      const first = this.view.querySelector(".invalid");
      first?.scrollIntoView({ block: "center" });
      throw new Error(first ? "Correct the marked fields first." : $("form-fault").textContent);
    }
    return forPipeline ? call("plan", { form: this.state, for_pipeline: true }) : answer;
  }
}

export class SearchForm extends CommandForm {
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
    const convert = button("Convert runs…", () => this.onconvert(this.state.values.runs ?? []), {
      className: "quiet",
      title: "Store these runs in a form that later searches open at once.",
    });
    own.Input[0].querySelector(".row .push").before(convert);
    const note = "Used with FASTA files and no spectral library: a library-free search.";
    const cards = Object.keys(start.panels).map((panel) => {
      this.groupHolders[panel] = element("div");
      const top = own[panel]
        ? element("div", { className: "fields" }, own[panel])
        : element("p", { className: "muted" }, note);
      return card(panel, top, this.groupHolders[panel]);
    });
    const columns = [cards.slice(0, 3), cards.slice(3)].map((part) => element("div", {}, part));
    this.view.replaceChildren(element("div", { className: "panels" }, columns));
  }

  edited(key) {
    if (key === "recipe") {
      // The new recipe says which stages run, so changes to the old one's would mislead.
      const kept = Object.values(start.panels).flat();
      const sets = Object.entries(this.state.sets).filter(([k]) => kept.includes(k.split(".")[0]));
      this.state.sets = Object.fromEntries(sets);
    }
    return super.edited();
  }

  show(answer) {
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
    const changed = new Set(fields.filter((field) => field.changed).map((field) => field.key));
    for (const view of this.view.querySelectorAll(".field")) {
      view.classList.toggle("changed", changed.has(view.dataset.key));
    }
    return super.show(answer);
  }

  groupView(group, recipe) {
    const shape = JSON.stringify([recipe, group.choice?.value]);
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
    const view = element(
      "div",
      { className: group.choice ? "group stage" : "group" },
      group.choice && fieldView(group.choice, group.choice.value, (names) => this.choose(group, names)),
      featured.length > 0 && grid(featured),
      others.length > 0 && element("details", {}, summary, grid(others)),
    );
    this.groupViews.set(group.key, { shape, view });
    return view;
  }

  /** Options go when their implementation does. */
  choose(group, names) {
    const stays = (key) => Array.isArray(names) && names.some((n) => key.startsWith(`${group.key}.${n}.`));
    for (const key of Object.keys(this.state.sets)) {
      if (key.startsWith(`${group.key}.`) && !stays(key)) delete this.state.sets[key];
    }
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

function card(title, ...content) {
  return element("section", { className: "card", ariaLabel: title }, element("h2", {}, title), content);
}
