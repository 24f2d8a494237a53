// A network is {messages, arcs, labels}. Arc [u, v] says that the receiver of v hears u.

import { range } from "./dom.js";

export const nameOf = (network, v) => network.labels?.[v] ?? String(v);

export const heardBy = (network, v) => network.arcs.filter((arc) => arc[1] === v).map((arc) => arc[0]);

export function toggled(network, u, v) {
  const others = network.arcs.filter(([a, b]) => a !== u || b !== v);
  return { ...network, arcs: others.length < network.arcs.length ? others : [...others, [u, v]] };
}

export function resized(network, messages) {
  const labels = network.labels && range(messages).map((v) => nameOf(network, v));
  return { messages, labels, arcs: network.arcs.filter((arc) => Math.max(...arc) < messages) };
}

const ring = (messages, steps) => ({
  messages,
  arcs: range(messages).flatMap((v) => steps.map((step) => [v, (v + step) % messages])),
});

export const EXAMPLES = {
  "Subspace alignment": { messages: 4, arcs: [...ring(3, [1]).arcs, [0, 3], [1, 3], [2, 3]] },
  "One-to-one alignment": ring(5, [1]),
  "Two streams on a ring": ring(5, [1, 4]),
  "Seven links, each heard by three": ring(7, [1, 2, 3]),
};
