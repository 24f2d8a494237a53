// A table that sorts and filters. Its first column names the rows.
//
// A column has a `title`, and the `value` that a row sorts by. It may `show` a row in another way, and be `searched`.

import { byId, html, range, redraw } from "./dom.js";
import { state } from "./state.js";
import { counted } from "./wording.js";

const FIRST_ROWS = 200;
const collator = new Intl.Collator("en", { numeric: true });

const compared = (a, b) => (typeof a === "number" ? a - b : collator.compare(a, b));

// Draws `count` rows of the answer. `columnsOf` is called only when the table has changed.
export function drawTable(count, noun, columnsOf, onView) {
  const { sorted, descending, filter = "", allRows } = state.view;
  if (byId("filter").value !== filter) byId("filter").value = filter;
  redraw("table", [state.answer, sorted, descending, filter, allRows], () => {
    const columns = columnsOf();
    const matches = (row) => columns.some(({ searched, value }) => searched && value(row).toLowerCase().includes(filter.trim().toLowerCase()));
    const [rows, order] = [range(count).filter(matches), columns.find(({ title }) => title === sorted)];
    if (order) rows.sort((a, b) => (descending ? -1 : 1) * compared(order.value(a), order.value(b)));
    const shown = allRows ? rows : rows.slice(0, FIRST_ROWS);
    const heading = ({ title }, place) =>
      html(
        "th",
        { scope: "col", "aria-sort": title !== sorted ? undefined : descending ? "descending" : "ascending" },
        html("button", { id: `sort-${place}`, onclick: () => onView({ sorted: title, descending: title === sorted && !descending }) }, title),
      );
    const cells = (row) =>
      columns.map(({ value, show = value }, place) => (place ? html("td", {}, show(row)) : html("th", { scope: "row" }, show(row))));
    const more = html("button", { onclick: () => onView({ allRows: true }) }, `Show all ${rows.length}`);
    return [
      html("caption", {}, `${shown.length} of ${counted(count, noun)} `, shown.length < rows.length ? more : ""),
      html("thead", {}, html("tr", {}, columns.map(heading))),
      html("tbody", {}, shown.map((row) => html("tr", {}, cells(row)))),
    ];
  });
}
