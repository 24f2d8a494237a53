// What the receivers of one message hear and know, and how they decode.

import { html, range } from "./dom.js";
import { nameOf, receiverNames, receiversOf } from "./network.js";
import { chip } from "./palette.js";
import { counted, listed } from "./wording.js";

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

const sums = (lines) => html("ul", { class: "sums" }, lines.map((line) => html("li", {}, html("code", {}, line))));

// `held` has the palette numbers of the `result`'s vectors, and is null while there is no scheme. `code` is the server's.
export function explain(network, result, held, code, v) {
  const names = receiverNames(network);
  const decoded = (held && code?.decoded) || {};
  const parts = receiversOf(network, v).flatMap((j) => {
    const receiver = network.receivers[j];
    const lines = (relation) => receiver[relation].map((u) => html("li", {}, held?.[u].map(chip) ?? [], `${relation} ${nameOf(network, u)}`));
    const arriving = new Set([...receiver.wants, ...receiver.hears]);
    const known = range(network.messages).filter((u) => !arriving.has(u)).map((u) => nameOf(network, u));
    const knows = known.length ? html("li", {}, `knows, or does not hear, ${listed(known, 30)}`) : "";
    const reasons = held ? decoding(receiver, result).map((text) => html("p", {}, text)) : [];
    return [html("h3", {}, `Receiver ${names[j]}`), html("ul", {}, lines("wants"), lines("hears"), knows), ...reasons, decoded[j] ? sums(decoded[j]) : ""];
  });
  const isCoded = receiversOf(network, v).some((j) => decoded[j]);
  return isCoded ? [...parts, html("p", { class: "hint" }, code.sent[0]), sums(code.sent.slice(1))] : parts;
}

// The whole code, as `lcg code` prints it.
export function codeView(network, { sent, decoded, fault }) {
  if (fault) return [html("p", {}, `The code cannot be shown here: ${fault.message.replace(/\.$/, "")}. \`lcg code\` prints it from a download.`)];
  const names = receiverNames(network);
  const sections = [sent, ...Object.entries(decoded).map(([j, lines]) => [`Receiver ${names[j]} decodes:`, ...lines])];
  return sections.flatMap(([title, ...lines]) => [html("div", {}, title), sums(lines)]);
}
