// What outlasts a reload and a restart. The server keeps it.

import { $, call, say, start } from "./base.js";

let unsent = {};
let sending = Promise.resolve();

export const recall = (name) => structuredClone(start.memory[name]);

/** One call at a time, so that an older value cannot arrive last. */
export function remember(name, value) {
  if (JSON.stringify(value) === JSON.stringify(start.memory[name])) return;
  unsent[name] = start.memory[name] = structuredClone(value);
  sending = sending.then(send);
}

export const remembered = () => sending;

async function send() {
  const values = unsent;
  if (!Object.keys(values).length) return;
  unsent = {};
  try {
    await call("remember", { values });
    say($("memory-fault"), "");
  } catch (error) {
    unsent = { ...values, ...unsent };
    if (error.status) say($("memory-fault"), `The forms will be lost on a reload. ${error.message}`);
  }
}
