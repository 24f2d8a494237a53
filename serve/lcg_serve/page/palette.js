// The colours of Okabe and Ito, then of Paul Tol. Each comes with a letter, so colour is never the only sign.

import { html } from "./dom.js";

const FILLS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442", "#999999", "#332288", "#882255"];
const DARK = new Set(["#0072b2", "#332288", "#882255"]);

export function look(index) {
  const fill = FILLS[index % FILLS.length];
  const letter = String.fromCharCode(65 + (index % 26)) + (index < 26 ? "" : Math.floor(index / 26));
  return { fill, letter, ink: DARK.has(fill) ? "#fff" : "#000" };
}

export function chip(index) {
  const { fill, ink, letter } = look(index);
  const node = html("span", { class: "chip" }, letter);
  Object.assign(node.style, { background: fill, color: ink });
  return node;
}

// Number the distinct items in order of first appearance. Returns them, and each row's numbers.
export function numbered(rows) {
  const numbers = new Map();
  const numberOf = (item) => {
    if (!numbers.has(String(item))) numbers.set(String(item), { item, number: numbers.size });
    return numbers.get(String(item)).number;
  };
  const held = rows.map((row) => row.map(numberOf));
  return { held, items: [...numbers.values()].map(({ item }) => item) };
}
