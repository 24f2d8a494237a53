// A network is {messages, receivers, labels, sources}. A receiver `wants` some messages, `hears` some others, and may have a `name`.
// `sources` has each message's source if some share one, and is otherwise null.

import { range } from "./dom.js";

export const nameOf = (network, v) => network.labels?.[v] ?? String(v);

export const isPaired = ({ messages, receivers }) =>
  receivers.length === messages && receivers.every(({ wants }, j) => wants.length === 1 && wants[0] === j);

// Where each message has a receiver of its own, one without a name has that of its message.
export function receiverNames(network) {
  const paired = isPaired(network);
  return network.receivers.map(({ name }, j) => name ?? (paired ? nameOf(network, j) : `R${j}`));
}

export const receiversOf = ({ receivers }, v) => range(receivers.length).filter((j) => receivers[j].wants.includes(v));

// Arc [u, v] says that a receiver of v hears u.
export function arcsOf({ messages, receivers }) {
  const codes = receivers.flatMap(({ wants, hears }) => wants.flatMap((v) => [...wants, ...hears].filter((u) => u !== v).map((u) => u * messages + v)));
  return [...new Set(codes)].sort((a, b) => a - b).map((code) => [Math.floor(code / messages), code % messages]);
}

export function fromArcs({ messages, arcs }) {
  const receivers = range(messages).map((v) => ({ wants: [v], hears: [] }));
  for (const [u, v] of arcs) receivers[v].hears.push(u);
  return { messages, receivers };
}

// Only a topology can say that messages share a source.
function shapeOf(network) {
  const { messages, sources } = network;
  const receivers = network.receivers.map(({ wants, hears }) => ({ wants, hears }));
  if (!sources) return isPaired(network) ? { messages, arcs: arcsOf(network) } : { messages, receivers };
  const columns = range(Math.max(...sources) + 1);
  const heardSources = receivers.map(({ wants, hears }) => new Set([...wants, ...hears].map((v) => sources[v])));
  return {
    topology: heardSources.map((heard) => columns.map((source) => Number(heard.has(source)))),
    demands: sources.map((source, v) => [source, receiversOf(network, v)]),
  };
}

export const requestOf = (network) => ({
  ...shapeOf(network),
  ...(network.labels && { labels: network.labels }),
  ...(network.receivers.some(({ name }) => name !== undefined) && { receiver_labels: receiverNames(network) }),
});

// Switches whether receiver j `wants` or `hears` message v. It hears all of a source's messages, or none.
export function toggled(network, j, v, relation) {
  const { name, wants: before, hears } = network.receivers[j];
  const together = range(network.messages).filter((u) => u === v || (network.sources && network.sources[u] === network.sources[v]));
  const wants = relation === "hears" ? before : before.includes(v) ? before.filter((u) => u !== v) : [...before, v];
  const arrives = together.some((u) => wants.includes(u)) || (relation === "hears" && !hears.includes(v));
  const heard = [...hears.filter((u) => !together.includes(u)), ...(arrives ? together : [])];
  return { receivers: network.receivers.with(j, { name, wants, hears: heard.filter((u) => !wants.includes(u)) }) };
}

export const withReceiver = (network) => toggled({ ...network, receivers: [...network.receivers, { wants: [], hears: [] }] }, network.receivers.length, 0, "wants");

export function withLink({ messages, receivers, labels, sources }) {
  let number = messages;
  while (labels?.includes(String(number))) number++;
  return {
    messages: messages + 1,
    receivers: [...receivers, { wants: [messages], hears: [] }],
    labels: labels && [...labels, String(number)],
    sources: sources && [...sources, Math.max(...sources) + 1],
  };
}

// Removes the last receiver if others want all that it does. Otherwise it removes the last message.
export function withoutLast({ messages, receivers, labels, sources }) {
  const others = receivers.slice(0, -1);
  if (receivers.at(-1).wants.every((v) => others.some(({ wants }) => wants.includes(v))) && others.length) return { receivers: others };
  if (messages === 1) return {};
  const left = (list) => list.filter((v) => v < messages - 1);
  const kept = receivers.map(({ name, wants, hears }) => ({ name, wants: left(wants), hears: left(hears) })).filter(({ wants }) => wants.length);
  return { messages: messages - 1, receivers: kept, labels: labels?.slice(0, -1), sources: sources?.slice(0, -1) };
}
