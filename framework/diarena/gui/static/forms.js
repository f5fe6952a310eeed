// The form of a command, kept in step with what the server makes of it.

import { $, call, element, latestOnly, reporting, say, start } from "./base.js";
import { fieldView, showFaults } from "./fields.js";
import { agreed } from "./question.js";

const EXTRA = {
  key: "extra",
  kind: "text",
  label: "Additional options",
  help: "More arguments for the command, as in a terminal.",
};
const plan = latestOnly("plan");

export class CommandForm {
  /** `onedit` gets the state after each change. */
  constructor(command, state, onedit) {
    this.command = command;
    this.onedit = onedit;
    this.about = start.commands[command];
    this.view = element("div");
    this.load(state);
  }

  /** Without `state`, the defaults. */
  load(state) {
    this.state = state ?? this.blank();
    this.shownFaults = ["errors"];
    this.draw();
  }

  blank() {
    return { command: this.command, values: this.defaults(), sets: {}, extra: "" };
  }

  async reset() {
    const lines = fingerprint(this.state) === fingerprint(this.blank()) ? []
      : [`All files and settings in the form “${this.command}” go. Other forms stay as they are.`];
    if (!(await agreed("Reset this form?", lines, "Reset"))) return;
    this.load(null);
    await this.edited();
  }

  defaults() {
    return {};
  }

  draw() {
    const title = this.command[0].toUpperCase() + this.command.slice(1);
    const summary = element("p", { className: "muted" }, this.about.summary);
    const fields = [...this.about.fields.map((field) => this.ownField(field)), this.extraField()];
    const saysMore = (view) => view.title !== `${view.querySelector("label").textContent}.`;
    for (const view of fields.filter(saysMore)) view.append(element("p", { className: "muted" }, view.title));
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
    this.onedit(this.state);
    const answer = await plan({ form: this.state });
    if (answer) this.show(answer);
  }

  show(answer) {
    $("command").textContent = answer.lines.join("\n");
    const faults = Object.assign({}, ...this.shownFaults.map((kind) => answer[kind]));
    say($("form-fault"), showFaults(this.view, faults, answer.doubts).join(" "));
    return Object.keys(faults).length;
  }

  /** The plan; null if the user thinks again; or an error. A step's files need not exist yet. */
  async checked(forPipeline) {
    this.shownFaults = [...(forPipeline ? [] : ["absent"]), "missing", "errors"];
    const answer = await plan({ form: this.state });
    if (!answer) return this.checked(forPipeline); // it was edited meanwhile
    if (this.show(answer)) {
      const first = this.view.querySelector(".invalid");
      first?.scrollIntoView({ block: "center" });
      throw new Error(first ? "Correct the marked fields first." : $("form-fault").textContent);
    }
    const labelOf = (key) => this.view.querySelector(`.field[data-key="${key}"] > label`)?.textContent ?? key;
    const doubts = Object.entries(answer.doubts).map(([key, text]) => `${labelOf(key)}: ${text}`);
    if (!(await agreed("Is this meant?", doubts, "Use as typed"))) return null;
    return forPipeline ? call("plan", { form: this.state, for_pipeline: true }) : answer;
  }
}

/** The same for two states that give the same command. */
export function fingerprint({ values, sets, extra }) {
  const filled = Object.entries(values).filter(([, value]) => value === true || value.length);
  return JSON.stringify([filled.toSorted(), Object.entries(sets).toSorted(), extra]);
}

export function card(title, ...content) {
  return element("section", { className: "card", ariaLabel: title }, element("h2", {}, title), content);
}
