// Protein groups by runs, with their normalised quantities.

import { element, latestOnly } from "./base.js";
import { count, quantity, qvalue } from "./numbers.js";
import { listCell, numberCell, pagedTable } from "./table.js";

const TEXTS = { "Protein.Group": "Proteins", Genes: "Genes", "Protein.Names": "Names" };
const FDR = 0.01;
const FULL_SHADE = 2; // log2 of the ratio

/** `ongroup` gets the protein group that was clicked. */
export function proteinsView(about, ask, ongroup) {
  const textColumn = (name) => ({ name, heading: TEXTS[name], title: name, className: "", cell: (row) => listCell(row[name]) });
  const runColumn = (run, at) => ({
    name: `quantity ${at}`,
    heading: about.labels[run].split(/(?<=_)/).flatMap((part) => [part, element("wbr")]),
    title: run,
    className: "number run",
    largestFirst: true,
    cell: (row) => quantityCell(row[`quantity ${at}`], row[`q-value ${at}`], (row.median ??= median(row, about.runs))),
  });
  const precursors = {
    name: "Precursors",
    heading: "Precursors",
    title: "Distinct precursors in any run",
    className: "number",
    largestFirst: true,
    cell: (row) => numberCell(row.Precursors, count),
  };
  const table = pagedTable({
    label: "Proteins",
    placeholder: "Search proteins, genes and names",
    pageRows: about.page_rows,
    query: { search: "", sort: "Precursors", falling: true },
    fetchPage: latestOnly("proteins", ask),
    columnsOf(page) {
      table.note.textContent = table.note.title =
        `${page.quantity}. Orange is above the row's median, blue below. In brackets: PG.Q.Value over ${FDR}.`;
      const texts = Object.keys(TEXTS).filter((name) => page.columns.includes(name));
      return [...texts.map(textColumn), precursors, ...about.runs.map(runColumn)];
    },
    onrow: (row) => ongroup(row["Protein.Group"]),
  });
  table.view.classList.add("proteins");
  return table.view;
}

function median(row, runs) {
  const values = runs.map((_, at) => row[`quantity ${at}`]).filter(Boolean).sort((a, b) => a - b);
  return Math.sqrt(values[(values.length - 1) >> 1] * values[values.length >> 1]);
}

function quantityCell(value, q, middle) {
  const cell = numberCell(value, quantity);
  if (value === null) return cell;
  const shade = Math.min(Math.abs(Math.log2(value / middle)) / FULL_SHADE, 1) * 0.55;
  cell.style.background = `rgb(${value > middle ? "230 159 0" : "86 180 233"} / ${shade})`;
  cell.title = `${(value / middle).toFixed(2)} times the median${q === null ? "" : `; PG.Q.Value ${qvalue(q)}`}`;
  cell.classList.toggle("doubtful", q > FDR);
  return cell;
}
