// The topology matrix: one tab stop, with the arrow keys moving between its cells.

import { html, range } from "./dom.js";
import { nameOf } from "./network.js";

const LARGEST = 60;
const MOVES = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };

export function drawMatrix(table, network, onToggle) {
  const size = network.messages;
  if (size > LARGEST) {
    table.replaceChildren(html("caption", {}, `${size} links: too many to edit here.`));
    return;
  }
  const heard = new Set(network.arcs.map(String));
  const cell = (v, u) => {
    const button = html("button", {
      id: `cell-${v}-${u}`,
      tabindex: v + u === 0 ? 0 : -1,
      "aria-label": `Receiver ${nameOf(network, v)} hears source ${nameOf(network, u)}`,
      "aria-pressed": u === v || heard.has(String([u, v])),
      "aria-disabled": u === v,
      onclick() {
        if (u === v) return;
        button.setAttribute("aria-pressed", button.getAttribute("aria-pressed") === "false");
        onToggle(u, v);
      },
      onfocus() {
        table.querySelector("[tabindex='0']").tabIndex = -1;
        button.tabIndex = 0;
      },
      onkeydown(event) {
        if (!(event.key in MOVES)) return;
        event.preventDefault();
        const [down, right] = MOVES[event.key];
        table.querySelector(`#cell-${v + down}-${u + right}`)?.focus();
      },
    });
    return html("td", {}, button);
  };
  const heading = (scope, v) => html("th", { scope }, nameOf(network, v));
  table.className = network.labels ? "named" : "";
  table.style.setProperty("--cell", `${Math.max(16, Math.min(40, Math.floor(340 / size)))}px`);
  table.replaceChildren(
    html("tr", {}, html("td"), ...range(size).map((u) => heading("col", u))),
    ...range(size).map((v) => html("tr", {}, heading("row", v), ...range(size).map((u) => cell(v, u)))),
  );
}
