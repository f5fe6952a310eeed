// Elements, and calls to the server.

export const $ = (id) => document.getElementById(id);

/** Text children become text nodes. Nothing in these modules is ever parsed as HTML. */
export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.flat().filter((child) => child || child === 0));
  return node;
}

export function button(text, onclick, properties = {}) {
  return element("button", { type: "button", onclick, ...properties }, text);
}

export function say(node, text) {
  node.textContent = text ?? "";
  node.hidden = !text;
}

/** A handler whose failure shows in `node`. */
export function reporting(node, action) {
  return async (...given) => {
    say(node, "");
    try {
      await action(...given);
    } catch (error) {
      say(node, error.message);
    }
  };
}

/** Ignores calls until the one before has ended. */
export function oneAtATime(action) {
  let busy = false;
  return async (...given) => {
    if (busy) return;
    busy = true;
    try {
      await action(...given);
    } finally {
      busy = false;
    }
  };
}

export async function call(name, given = {}) {
  const request = { method: "POST", body: JSON.stringify(given) };
  const response = await fetch(`api/${name}`, request).catch(() => null);
  $("offline").hidden = Boolean(response) && response.status !== 403;
  if (!$("offline").hidden) throw new Error("The server does not answer.");
  if (response.ok) return response.json();
  if (response.status >= 500) throw new Error("The server failed. The terminal that started it shows why.");
  throw Object.assign(new Error((await response.json()).error), { status: response.status });
}

/** Like `ask(name, …)`, but gives null if a newer call has been made meanwhile. */
export function latestOnly(name, ask = call) {
  let latest = 0;
  return async (given) => {
    const own = ++latest;
    try {
      const answer = await ask(name, given);
      return own === latest ? answer : null;
    } catch (error) {
      if (own === latest) throw error;
      return null;
    }
  };
}

export function markCurrent(parent, current) {
  for (const child of parent.children) child.ariaCurrent = child === current ? "true" : null;
}

// A button of the class "once" changes what is under the pointer, which a second click would hit.
let firstClicked;
addEventListener(
  "click",
  (event) => {
    if (event.detail <= 1) firstClicked = event.target;
    else if (firstClicked?.closest(".once")) {
      event.preventDefault();
      event.stopPropagation();
    }
  },
  { capture: true },
);

export const start = await call("start");
