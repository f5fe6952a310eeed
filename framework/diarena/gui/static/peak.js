// The peak viewer. One picture is drawn at a time, and rows that were passed meanwhile are skipped.

import { button, element, oneAtATime } from "./base.js";
import { figure } from "./numbers.js";

export function peakViewer(ask) {
  const view = element("section", { className: "card viewer", ariaLabel: "Peak", hidden: true });
  let wanted;

  const catchUp = oneAtATime(async () => {
    let row, found;
    while (row !== wanted) {
      row = wanted;
      const asked = { run: row.Run, precursor: row["Precursor.Id"], decoy: Boolean(row.Decoy) };
      found = await ask("peak", asked).catch((error) => ({ fault: error.message, scores: {} }));
    }
    if (found) draw(view, row, found);
  });

  function show(row) {
    wanted = row;
    if (!view.querySelector("img")) view.replaceChildren(element("p", { className: "empty" }, `Reading run ${row.Run}…`));
    Object.assign(view, { hidden: false, ariaBusy: "true" });
    catchUp();
  }

  return { view, show };
}

function draw(view, row, found) {
  const [run, precursor] = [row.Run, row["Precursor.Id"]];
  const picture = found.picture
    ? element("img", { src: found.picture, alt: `The peak of ${precursor} in ${run}` })
    : element("p", { className: "notice", role: "alert" }, found.fault);
  const download = `${run} ${precursor}.svg`;
  const proteins = [...new Set([row["Protein.Group"], row.Genes])].filter(Boolean).join(" · ");
  const top = element(
    "div",
    { className: "row" },
    element("h2", { className: "clip grow", title: proteins }, proteins),
    found.picture && element("a", { className: "button quiet", href: found.picture, download }, "Save picture"),
    button("Close", () => (view.hidden = true), { className: "quiet" }),
  );
  const open = Boolean(view.querySelector("details[open]"));
  const several = Object.keys(found.scores).length > 1;
  const scores = Object.entries(found.scores).map(([engine, values]) => {
    const pairs = Object.entries(values).map(([name, value]) =>
      element("div", {}, element("dt", { title: name }, name), element("dd", {}, figure(value ?? "n/a"))),
    );
    const summary = element("summary", {}, `All ${pairs.length} scores${several ? ` of ${engine}` : ""}`);
    return element("details", { open }, summary, element("dl", {}, pairs));
  });
  view.replaceChildren(top, picture, ...scores);
  view.ariaBusy = null;
}
