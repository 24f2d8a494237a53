// What the receivers of one message hear, and why they decode.

import { html } from "./dom.js";
import { nameOf, receiverNames, receiversOf } from "./network.js";
import { chip } from "./palette.js";
import { counted } from "./wording.js";

// Exact, by fraction-free elimination. With a `field`, it is modulo that prime.
function rank(vectors, field) {
  let rows = vectors.map((vector) => vector.map(BigInt));
  let [found, last] = [0, 1n];
  const reduced = (entry) => (field ? entry % BigInt(field) : entry / last);
  while ((rows = rows.filter((row) => row.some(Boolean))).length) {
    const top = rows.pop();
    const column = top.findIndex(Boolean);
    rows = rows.map((row) => row.map((entry, i) => reduced(entry * top[column] - row[column] * top[i])));
    [found, last] = [found + 1, top[column]];
  }
  return found;
}

function decoding({ wants, hears }, { precoders, dimensions, field, antennas }) {
  const [own, noise] = [wants, hears].map((messages) => messages.flatMap((v) => precoders[v]));
  if (!own.length) return ["It is sent nothing, as its weight is 0."];
  if (antennas > 1) {
    return [`With ${antennas} antennas it has ${antennas * dimensions} dimensions, in which it tells ${counted(own.length, "stream")} from ${counted(noise.length, "interfering vector")}.`];
  }
  const taken = rank(noise, field);
  const interference = noise.length
    ? `The interference, ${counted(noise.length, "vector")}, takes ${taken} of ${counted(dimensions, "dimension")}` +
      (field ? ` modulo ${field}` : "") +
      (taken < noise.length ? ", because it is aligned." : ".")
    : "It hears no interference.";
  return [interference, `Its own signal adds ${rank([...noise, ...own], field) - taken} more, for ${counted(own.length, "stream")}: it decodes.`];
}

// `held` has the palette numbers of the `result`'s vectors, and is null while there is no scheme.
export function explain(network, result, held, v) {
  const names = receiverNames(network);
  return receiversOf(network, v).flatMap((j) => {
    const receiver = network.receivers[j];
    const lines = (relation) => receiver[relation].map((u) => html("li", {}, held?.[u].map(chip) ?? [], `${relation} ${nameOf(network, u)}`));
    const reasons = held ? decoding(receiver, result).map((text) => html("p", {}, text)) : [];
    return [html("h3", {}, `Receiver ${names[j]}`), html("ul", {}, lines("wants"), lines("hears")), ...reasons];
  });
}
