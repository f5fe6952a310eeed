// The figures of each run, and the job's warnings.

import { element } from "./base.js";
import { figure } from "./numbers.js";

export function runsView(about) {
  const names = Object.keys(about.stats_columns).filter((name) => about.stats.some((row) => row[name] !== null));
  const side = (name) => (name === "Run" ? "" : "number");
  const heading = (name) =>
    element("th", { title: about.stats_columns[name], className: side(name) }, name.replaceAll(".", " ") + unit(name));
  const cell = (row, name) => element("td", { className: side(name) }, figure(row[name]));
  const table = element(
    "table",
    { className: "stats" },
    element("thead", {}, element("tr", {}, names.map(heading))),
    element("tbody", {}, about.stats.map((row) => element("tr", {}, names.map((name) => cell(row, name))))),
  );
  const warnings = about.warnings.map((text) => element("p", { className: "notice" }, text));
  return element("section", { className: "card" }, element("div", { className: "scroll" }, warnings, table));
}

function unit(name) {
  return name.includes("Mass.Acc") ? " (ppm)" : /\bRT\b/.test(name) ? " (min)" : "";
}
