// What a plan's JSON means, for the words, the pictures and the tables of the plan page.

import { range } from "./dom.js";
import { look } from "./palette.js";

const METHODS = {
  plan: { name: "This plan", sign: "■" },
  controller: { name: "A controller's choice", sign: "★" },
  no_alignment: { name: "Best without alignment", sign: "◆" },
  fplinq: { name: "FPLinQ", sign: "●" },
  alone: { name: "Each alone in turn", sign: "▲" },
  full_power: { name: "All at full power", sign: "▼" },
};

// Returns the plan and the baselines that were run, each with its `value` and `rates`, and how it is drawn.
export const methodsOf = (plan) =>
  Object.entries(METHODS)
    .map(([key, method], place) => ({ ...(key === "plan" ? plan : plan.baselines[key]), ...method, key, color: look(place).fill }))
    .filter(({ key, rates }) => rates && !(key === "no_alignment" && plan.mcs)); // A table leaves no alignment to do without.

// In paired gains source j serves destination j, and the two share a name.
export function namesOf({ gains_db: gains, serving, labels, source_labels: sourceLabels }) {
  const isPaired = serving === undefined && gains.length === gains[0].length;
  const clients = labels ?? range(gains.length).map(String);
  return { isPaired, noun: isPaired ? "link" : "client", clients, sources: isPaired ? clients : (sourceLabels ?? range(gains[0].length).map(String)) };
}

// A plan of format 1 states none of these three.
export const unitOf = (plan) => plan.unit ?? "bits per channel use";
export const sourceOf = (plan, link) => plan.serving?.[link] ?? link;
export const channelOf = (plan, source) => plan.channel?.[source] ?? 0;

export const trafficOf = ({ request, result }) => request.traffic ?? result.options?.traffic ?? null;

// Returns a link's mean power in a block, in dB from full.
export const powerDb = (block, place) =>
  10 * Math.log10(block.precoders[place].flat().reduce((sum, entry) => sum + entry ** 2, 0) / block.dimensions);
