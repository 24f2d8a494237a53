// The proof of the bound, as numbered inequalities. g(S) is the dimensions that the messages of S take together.

import { byId, html } from "./dom.js";
import { heardBy, nameOf } from "./network.js";

const REASONS = {
  merge: "Dimensions that two sets share count only once in their union.",
  subset: "A set takes no fewer dimensions than a part of it.",
};

const times = (weight) => (weight === 1 ? "" : weight);
const within = (set, other) => set.filter((v) => other.includes(v));

// In an acyclic bound, each message hears those before it, and decodes beside them.
const stepsOf = ({ proof, messages }) => proof ?? messages.map((v, i) => ["decode", 1, v, messages.slice(0, i + 1)]).reverse();

// Each term is a coefficient and a set. The empty set takes no dimensions, so it is left out.
function termsOf(network, [rule, weight, first, second]) {
  const [added, subtracted] = {
    decode: () => [[second], [within(second, heardBy(network, first))]],
    merge: () => [[first, second], [[...new Set([...first, ...second])], within(first, second)]],
    subset: () => [[second], [first]],
  }[rule]();
  return [...added.map((set) => [weight, set]), ...subtracted.map((set) => [-weight, set])]
    .filter(([, set]) => set.length)
    .map(([coefficient, set]) => [coefficient, set.toSorted((a, b) => a - b)]);
}

const gainOf = ([rule, weight]) => (rule === "decode" ? weight : 0);

function inequality(network, terms, least) {
  const term = ([coefficient, set]) =>
    `${coefficient > 0 ? "+" : "−"} ${times(Math.abs(coefficient))}g(${set.map((v) => nameOf(network, v)).join(", ")})`;
  return `${terms.toSorted((a, b) => (a[0] < 0) - (b[0] < 0)).map(term).join(" ").replace(/^\+ /, "")} ≥ ${least}`;
}

function conclusion(network, steps, dof) {
  const sums = new Map();
  for (const [coefficient, set] of steps.flatMap((step) => termsOf(network, step))) {
    sums.set(String(set), [(sums.get(String(set))?.[0] ?? 0) + coefficient, set]);
  }
  const left = [...sums.values()].filter(([coefficient]) => coefficient);
  const uses = left.reduce((sum, [coefficient]) => sum + Math.max(0, coefficient), 0);
  const gain = steps.reduce((sum, step) => sum + gainOf(step), 0);
  return `The inequalities add up to ${inequality(network, left, gain)}. Always 0 ≤ g(S) ≤ β, so ${times(uses)}β ≥ ${gain}, and the DoF is at most ${dof}.`;
}

document.head.append(html("link", { rel: "stylesheet", href: "page/proof.css" }));

// Returns the view of a bound's proof. `onStep` gets the messages of the step in hand, or null when there is none.
export function proofView(network, bound, onStep) {
  const steps = stepsOf(bound);
  const item = (step) => {
    const [rule, , first, second] = step;
    const receiver = rule === "decode" ? first : null;
    const mark = () => onStep({ messages: new Set([first, second].flat()), receiver });
    const why = REASONS[rule] ?? `Receiver ${nameOf(network, receiver)} decodes its message beside those that it hears.`;
    const line = inequality(network, termsOf(network, step), gainOf(step));
    return html("li", {}, html("button", { onfocus: mark, onclick: mark, onblur: () => onStep(null) }, line, html("small", {}, why)));
  };
  return html(
    "details",
    { id: "proof" },
    html("summary", {}, `Why no scheme has a DoF above ${bound.dof}`),
    html("p", {}, "Give each message one unit, and let a scheme take β = 1/DoF dimensions. Write g(S) for the dimensions that the messages of S take together. Choose a step to mark its messages in the picture."),
    html("ol", {}, ...steps.map(item)),
    html("p", {}, conclusion(network, steps, bound.dof)),
  );
}

// Shows a view under the picture, in place of the last one. With no view, it only removes that.
export function showProof(view) {
  byId("proof")?.remove();
  if (view) byId("graph").parentElement.after(view);
}
