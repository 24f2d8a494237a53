// The proof of the bound, as numbered inequalities. g(S) is the dimensions that the messages of S take together.

import { html } from "./dom.js";
import { nameOf, receiverNames, receiversOf } from "./network.js";
import { counted } from "./wording.js";

const REASONS = {
  merge: "Dimensions that two sets share count only once in their union.",
  subset: "A set takes no fewer dimensions than a part of it.",
};

const times = (weight) => (weight === 1 ? "" : weight);
const within = (set, other) => set.filter((v) => other.includes(v));
const namesOf = (network, messages) => messages.map((v) => nameOf(network, v)).join(", ");
const heardBeside = ({ wants, hears }, v) => [...wants, ...hears].filter((u) => u !== v);

// In an acyclic bound, each message has a receiver that hears those before it, and decodes beside them.
function chainSteps(network, chain) {
  const hearsEarlier = (j, i) => within(chain.slice(0, i), heardBeside(network.receivers[j], chain[i])).length === i;
  return chain.map((v, i) => ["decode", 1, v, chain.slice(0, i + 1), receiversOf(network, v).find((j) => hearsEarlier(j, i))]).reverse();
}

// Each of a step's `terms` is a coefficient and a set, and `gain` is its right side. The empty set takes no dimensions.
function opened(network, weights, [rule, weight, first, second, stated]) {
  const receiver = rule === "decode" ? (stated ?? receiversOf(network, first)[0]) : null;
  const [added, subtracted] = {
    decode: () => [[second], [within(second, heardBeside(network.receivers[receiver], first))]],
    merge: () => [[first, second], [[...new Set([...first, ...second])], within(first, second)]],
    subset: () => [[second], [first]],
  }[rule]();
  const terms = [...added.map((set) => [weight, set]), ...subtracted.map((set) => [-weight, set])]
    .filter(([, set]) => set.length)
    .map(([coefficient, set]) => [coefficient, set.toSorted((a, b) => a - b)]);
  const decoded = rule === "decode" ? first : null;
  return { rule, terms, receiver, decoded, gain: rule === "decode" ? weight * (weights?.[first] ?? 1) : 0, messages: new Set([first, second].flat()) };
}

function inequality(network, terms, least) {
  const term = ([coefficient, set]) => `${coefficient > 0 ? "+" : "−"} ${times(Math.abs(coefficient))}g(${namesOf(network, set)})`;
  return `${terms.toSorted((a, b) => (a[0] < 0) - (b[0] < 0)).map(term).join(" ").replace(/^\+ /, "")} ≥ ${least}`;
}

function conclusion(network, steps, dof) {
  const sums = new Map();
  for (const [coefficient, set] of steps.flatMap((step) => step.terms)) {
    sums.set(String(set), [(sums.get(String(set))?.[0] ?? 0) + coefficient, set]);
  }
  const left = [...sums.values()].filter(([coefficient]) => coefficient);
  const uses = left.reduce((sum, [coefficient]) => sum + Math.max(0, coefficient), 0);
  const gain = steps.reduce((sum, step) => sum + step.gain, 0);
  return `The inequalities add up to ${inequality(network, left, gain)}. Always 0 ≤ g(S) ≤ β, so ${times(uses)}β ≥ ${gain}, and the DoF is at most ${dof}.`;
}

function antennasArgument(network, { kind, messages, dof }, weights, antennas) {
  const weightOf = (some) => some.reduce((sum, v) => sum + (weights?.[v] ?? 1), 0);
  const ending = (weight) => `That sum is ${weight} times the DoF, so the DoF is at most ${dof}.`;
  if (kind === "star") {
    const [wanted, ...others] = messages;
    const factor = others.length - antennas + 1;
    const total = [`${times(factor)}d(${nameOf(network, wanted)})`, ...others.map((u) => `d(${nameOf(network, u)})`)].join(" + ");
    return (
      `A receiver of ${nameOf(network, wanted)} hears messages ${namesOf(network, others)} with ${antennas} antennas, and all of these have different sources. ` +
      `So their DoF obey ${total} ≤ ${others.length}. ${ending(factor * weightOf([wanted]) + weightOf(others))}`
    );
  }
  const sources = new Set(messages.map((v) => network.sources?.[v] ?? v)).size;
  return (
    `Each of messages ${namesOf(network, messages)} has a receiver that hears those before it, or is one of the first ${antennas}, from different sources, ` +
    `which the antennas can tell apart. They come from ${counted(sources, "source")}. So together they have at most ${Math.min(antennas, sources)} DoF. ${ending(weightOf(messages))}`
  );
}

// Returns the argument for a result's bound. `onStep` gets the step in hand, or null when there is none.
export function proofView(network, { bound, weights, antennas }, onStep) {
  const paragraph = (text) => html("p", {}, text);
  const heaviest = Math.max(1, ...(weights ?? []));
  const [numerator, denominator = 1] = bound.dof.split("/").map(Number);
  if (numerator * heaviest >= denominator) {
    return [paragraph(`A message of weight ${heaviest} cannot have more than all of the dimensions, so the DoF is at most ${bound.dof}.`)];
  }
  if (antennas > 1 || bound.kind === "star") return [paragraph(antennasArgument(network, bound, weights, antennas))];
  if (bound.kind === "shannon" && !bound.proof) {
    return [paragraph(`That is the value of the linear programme of Shannon's inequalities on messages ${namesOf(network, bound.messages)}.`)];
  }
  const steps = (bound.proof ?? chainSteps(network, bound.messages)).map((step) => opened(network, weights, step));
  const names = receiverNames(network);
  const item = (step) => {
    const why = REASONS[step.rule] ?? `Receiver ${names[step.receiver]} decodes message ${nameOf(network, step.decoded)} beside those that it hears.`;
    const marking = { onfocus: () => onStep(step), onclick: () => onStep(step), onblur: () => onStep(null) };
    return html("li", {}, html("button", marking, inequality(network, step.terms, step.gain), html("small", {}, why)));
  };
  return [
    paragraph(
      `Give each message ${weights ? "its weight in units" : "one unit"}, and let a scheme take β = 1/DoF dimensions. ` +
        "Write g(S) for the dimensions that the messages of S take together. Choose a step to mark its messages in the picture.",
    ),
    html("ol", {}, steps.map(item)),
    paragraph(conclusion(network, steps, bound.dof)),
  ];
}
