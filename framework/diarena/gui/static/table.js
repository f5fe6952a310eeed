// A table whose rows the server searches, sorts and sends one page at a time.

import { $, button, element, markCurrent, oneAtATime, reporting, say } from "./base.js";
import { count } from "./numbers.js";

/**
 * `fetchPage(query)` gives a page or null, and `columnsOf(page)` its columns: each with a `name`,
 * `heading`, `title`, `className` and `cell(row)`. `onrow` gets a row that was clicked; if
 * `followsKeys`, also one that the arrow keys have reached.
 */
export function pagedTable({ label, placeholder, pageRows, query, fetchPage, columnsOf, onrow, followsKeys }) {
  const [head, body] = [element("tr"), element("tbody")];
  const place = element("span", { className: "muted", role: "status" });
  const note = element("span", { className: "muted clip grow" });
  const nothing = element("p", { className: "empty", hidden: true });
  let columns;

  const update = reporting($("result-fault"), async (changes) => {
    const page = await fetchPage(Object.assign(query, { start: 0 }, changes));
    if (!page) return;
    if (!columns) head.append(...(columns = columnsOf(page)).map(heading));
    body.replaceChildren(...page.rows.map(line));
    scroll.scrollTop = 0;
    const last = query.start + page.rows.length;
    const whole = page.matches < page.total ? ` (of ${count(page.total)} in all)` : "";
    say(place, page.matches ? `${count(query.start + 1)}–${count(last)} of ${count(page.matches)}${whole}` : "");
    say(nothing, page.matches ? "" : page.total ? "No row matches. Try fewer letters." : "The report has no such rows.");
    previous.disabled = !query.start;
    next.disabled = last >= page.matches;
    columns.forEach(({ name }, at) => {
      head.children[at].ariaSort = name !== query.sort ? null : query.falling ? "descending" : "ascending";
    });
  });

  function heading({ name, heading, title, className, largestFirst = false }) {
    const sort = () => update({ sort: name, falling: query.sort === name ? !query.falling : largestFirst });
    return element("th", { className }, button(heading, sort, { title }));
  }

  function line(row) {
    const view = element("tr", { tabIndex: 0 }, columns.map((column) => column.cell(row)));
    view.reach = (chosen = followsKeys) => {
      markCurrent(body, view);
      view.focus();
      if (chosen) onrow(row);
    };
    view.onclick = () => view.reach(true);
    view.onkeydown = (event) => {
      if (!["Enter", "ArrowDown", "ArrowUp"].includes(event.key)) return;
      event.preventDefault();
      if (event.key === "Enter") return view.click();
      const down = event.key === "ArrowDown";
      const neighbour = down ? view.nextSibling : view.previousSibling;
      if (neighbour) neighbour.reach();
      else if (!(down ? next : previous).disabled) stepOver(down);
    };
    return view;
  }

  const turn = (pages) => update({ start: Math.max(query.start + pages * pageRows, 0) });
  const stepOver = oneAtATime(async (down) => {
    await turn(down ? 1 : -1);
    (down ? body.firstChild : body.lastChild)?.reach();
  });
  const previous = button("Previous", () => turn(-1));
  const next = button("Next", () => turn(1));
  let typing;
  const search = element("input", {
    type: "search",
    className: "grow",
    ariaLabel: "Search the report",
    placeholder,
    oninput: () => {
      clearTimeout(typing);
      typing = setTimeout(() => update({ search: search.value }), 150);
    },
  });
  const scroll = element("div", { className: "scroll" }, element("table", {}, element("thead", {}, head), body), nothing);
  const view = element(
    "section",
    { className: "card report", ariaLabel: label },
    element("div", { className: "row" }, search),
    scroll,
    element("div", { className: "row" }, place, note, previous, next),
  );
  update({});
  return { view, search, note, update };
}

/** Only a text that is longer than most is cut; its tooltip has all of it. */
export function textCell(text, title = text) {
  return element("td", { title }, element("span", { className: "clip" }, text));
}

export function numberCell(value, format) {
  return element("td", { className: "number" }, value === null ? "" : format(value));
}

/** Of a list such as a protein group: the first name whole, and how many follow. */
export function listCell(text) {
  const [first, ...others] = text.split(";");
  return textCell(others.length ? `${first} +${others.length}` : first, text);
}
