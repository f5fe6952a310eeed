// A question, before something is replaced or a doubtful value is used.

import { $, button, element } from "./base.js";

/** Gives the chosen answer, or "" for Cancel, which has the focus. */
export function ask(title, lines, ...answers) {
  const dialog = $("question");
  const choice = (text, value, properties) => button(text, () => dialog.close(value), properties);
  dialog.replaceChildren(
    element("h2", { id: "question-title" }, title),
    ...lines.map((line) => element("p", {}, line)),
    element(
      "div",
      { className: "row" },
      choice("Cancel", "", { className: "push once", autofocus: true }),
      answers.map((answer) => choice(answer, answer, { className: "accent once" })),
    ),
  );
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue)));
}

/** True without a question, if there is nothing to tell. */
export async function agreed(title, lines, answer) {
  return !lines.length || Boolean(await ask(title, lines, answer));
}
