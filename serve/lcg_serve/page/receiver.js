// What one receiver hears, and why it decodes.

import { counted, html } from "./dom.js";
import { heardBy, nameOf } from "./network.js";
import { chip } from "./palette.js";

// Exact, by fraction-free elimination.
function rank(vectors) {
  let rows = vectors.map((vector) => vector.map(BigInt));
  let [found, last] = [0, 1n];
  while ((rows = rows.filter((row) => row.some(Boolean))).length) {
    const top = rows.pop();
    const column = top.findIndex(Boolean);
    rows = rows.map((row) => row.map((entry, i) => (entry * top[column] - row[column] * top[i]) / last));
    [found, last] = [found + 1, top[column]];
  }
  return found;
}

export function explain(network, result, held, v) {
  const heard = heardBy(network, v);
  const line = (u) => html("li", {}, ...(held?.[u].map(chip) ?? []), `${u === v ? "wants" : "hears"} ${nameOf(network, u)}`);
  const parts = [html("h3", {}, `Receiver ${nameOf(network, v)}`), html("ul", {}, ...[v, ...heard].map(line))];
  if (!held) return parts;
  const noise = heard.flatMap((u) => result.precoders[u]);
  const taken = rank(noise);
  const clear = rank([...noise, ...result.precoders[v]]) - taken;
  const interference = heard.length
    ? `The interference, ${counted(noise.length, "vector")}, takes ${taken} of ${counted(result.dimensions, "dimension")}` +
      (taken < noise.length ? ", because it is aligned." : ".")
    : "It hears no interference.";
  const own = `Its own signal adds ${clear} more, for ${counted(result.streams, "stream")}: it decodes.`;
  return [...parts, html("p", {}, interference), html("p", {}, own)];
}
