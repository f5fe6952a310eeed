// The report's rows, and beside them the chosen row's peak.

import { element, latestOnly } from "./base.js";
import { quantity, qvalue } from "./numbers.js";
import { peakViewer } from "./peak.js";
import { listCell, numberCell, pagedTable, textCell } from "./table.js";

const HEADINGS = {
  "Precursor.Id": "Precursor",
  "Protein.Group": "Proteins",
  "Consensus.Class": "Class",
  "Q.Value": "q-value",
  RT: "RT (min)",
  "Precursor.Quantity": "Quantity",
  "Precursor.Normalised": "Normalised",
};
const FORMATS = {
  "Q.Value": qvalue,
  RT: (minutes) => minutes.toFixed(2),
  "Precursor.Quantity": quantity,
  "Precursor.Normalised": quantity,
};

/** `ask` calls the server about this result. The view's `find` searches it. */
export function precursorsView(about, ask) {
  const cellOf = (name) => (row) => {
    if (name in FORMATS) return numberCell(row[name], FORMATS[name]);
    if (name === "Run") return element("td", { title: row.Run }, about.labels[row.Run]);
    if (name === "Precursor.Id") return textCell((row.Decoy ? "decoy: " : "") + row[name]);
    return listCell(row[name]);
  };
  const hidden = ["Decoy", ...(about.runs.length > 1 ? [] : ["Run", "Precursor.Normalised"])];
  const columns = Object.keys(about.columns).filter((name) => !hidden.includes(name)).map((name) => ({
    name,
    heading: HEADINGS[name] ?? name,
    title: `${name}. ${about.columns[name]}`,
    className: name in FORMATS ? "number" : "",
    largestFirst: FORMATS[name] === quantity,
    cell: cellOf(name),
  }));
  const viewer = about.traces && peakViewer(ask);
  const table = pagedTable({
    label: "Precursors",
    placeholder: "Search peptides, proteins, genes and runs",
    pageRows: about.page_rows,
    query: { search: "", run: "", sort: "Q.Value", falling: false },
    fetchPage: latestOnly("rows", ask),
    columnsOf: () => columns,
    onrow: (row) => viewer && viewer.show(row),
    followsKeys: true,
  });
  const run = element(
    "select",
    { ariaLabel: "Run", hidden: about.runs.length < 2, onchange: () => table.update({ run: run.value }) },
    ["", ...about.runs].map((name) => element("option", { value: name, title: name }, about.labels[name] ?? "All runs")),
  );
  table.search.after(run);
  table.note.textContent = viewer ? "Click a row to see its peak." : "Another program's report holds no traces.";
  const find = (search) => table.update({ search: (table.search.value = search), run: (run.value = "") });
  return Object.assign(element("div", { className: "split" }, table.view, viewer && viewer.view), { find });
}
