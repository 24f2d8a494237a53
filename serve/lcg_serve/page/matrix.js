// The topology matrix: one tab stop, with the arrow keys moving between its cells.

import { html, range, roving } from "./dom.js";
import { nameOf, receiverNames } from "./network.js";
import { counted, shortened } from "./wording.js";

const LARGEST = 60;

// A click on a cell switches the `relation`, which is "hears" or "wants".
export function matrixRows(network, relation, onToggle) {
  const { messages, receivers } = network;
  if (Math.max(messages, receivers.length) > LARGEST) {
    return [html("caption", {}, `${counted(messages, "message")} and ${counted(receivers.length, "receiver")}: too many to edit here.`)];
  }
  const names = receiverNames(network);
  const cell = (j, v) => {
    const [wants, hears] = [receivers[j].wants.includes(v), receivers[j].hears.includes(v)];
    const isFixed = wants && relation === "hears";
    const button = html("button", {
      id: `cell-${j}-${v}`,
      type: "button",
      class: wants ? "wants" : hears ? "hears" : undefined,
      "aria-label": `Receiver ${names[j]} ${wants ? "wants" : relation} ${nameOf(network, v)}`,
      "aria-pressed": wants || (hears && relation === "hears"),
      "aria-disabled": isFixed,
      onclick: () => isFixed || onToggle(j, v),
      ...roving("matrix", j + v === 0, (down, right) => `cell-${j + down}-${v + right}`),
    });
    return html("td", {}, button);
  };
  const heading = (scope, name) => html("th", { scope, title: name, class: name.length > 2 ? "long" : undefined }, shortened(name, 16));
  const rows = html(
    "tbody",
    {},
    html("tr", {}, html("td"), range(messages).map((v) => heading("col", nameOf(network, v)))),
    names.map((name, j) => html("tr", {}, heading("row", name), range(messages).map((v) => cell(j, v)))),
  );
  rows.style.setProperty("--cell", `${Math.max(24, Math.min(40, Math.floor(280 / messages)))}px`);
  return [rows];
}
