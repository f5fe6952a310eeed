// Elements, calls to the server, and what survives a reload.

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

export async function call(name, given = {}) {
  const request = { method: "POST", body: JSON.stringify(given) };
  const response = await fetch(`api/${name}`, request).catch(() => null);
  $("offline").hidden = Boolean(response) && response.status !== 403;
  if (!response) throw new Error("The server does not answer.");
  if (response.ok) return response.json();
  if (response.status === 400) throw new Error((await response.json()).error);
  throw new Error("The server failed. The terminal that started it shows why.");
}

/** Like `call`, but gives null if a newer call has been made meanwhile. */
export function latestOnly(name) {
  let latest = 0;
  return async (given) => {
    const own = ++latest;
    try {
      const answer = await call(name, given);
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

export const start = await call("start");

// Relative paths mean something else in another folder, so each has its own memory.
const storageKey = (name) => `diarena ${start.version} ${start.folder} ${name}`;
export const recall = (name) => JSON.parse(localStorage.getItem(storageKey(name)));
export const remember = (name, value) => localStorage.setItem(storageKey(name), JSON.stringify(value));
