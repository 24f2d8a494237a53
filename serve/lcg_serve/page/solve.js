// The solving page.

import { byId, figureList, html, redraw } from "./dom.js";
import { number, numbers, valuesOf } from "./fields.js";
import { graphPicture } from "./graph.js";
import { matrixRows } from "./matrix.js";
import { arcsOf, fromArcs, isPaired, requestOf, toggled, withLink, withReceiver, withoutLast } from "./network.js";
import { ask, attempt, edit, more, setSource, start, view } from "./page.js";
import { chip, numbered } from "./palette.js";
import { proofView } from "./proof.js";
import { HEARING, LAYOUT, LEVELS, SERVING } from "./reading-fields.js";
import { codeView, explain } from "./receiver.js";
import { framesOf } from "./replay.js";
import { schemeColumns, vectorText } from "./scheme-table.js";
import { EXAMPLES } from "./solve-examples.js";
import { state } from "./state.js";
import { drawTable } from "./table.js";
import { counted, inWords } from "./wording.js";

const READING = [...HEARING, ...LEVELS, SERVING, ...LAYOUT];
const DRAWING = [
  {
    name: "family",
    label: "Family",
    choices: { wireless: "Wireless", directed: "Directed", er: "ER", pa: "PA", hh: "HH", geo: "GEO", ba: "BA" },
    isAside: true,
  },
  { name: "size", label: "Size", parse: number, placeholder: "12", size: 3, isAside: true },
];
const RELATION = { name: "relation", label: "A click sets", choices: { hears: "what it hears", wants: "what it wants" }, isAside: true };
const OPTIONS = [
  {
    name: "scheme",
    label: "Kind",
    choices: {
      best: "Best", tdma: "Orthogonal (tdma)", osia: "One-to-one (osia)", ovia: "One-to-one, vector (ovia)",
      ssia: "Subspace (ssia)", svia: "Subspace, vector (svia)",
    },
  },
  { name: "engine", label: "Engine", choices: { auto: "auto", policy: "policy", search: "search", exact: "exact" } },
  { name: "weights", label: "Weights", parse: numbers, placeholder: "all 1", size: 10, ofOneNetwork: true },
  { name: "antennas", label: "Antennas", parse: number, placeholder: "1", size: 4 },
  { name: "field", label: "Prime field", parse: number, placeholder: "none", size: 5 },
];
const MORE_OPTIONS = [
  { name: "streams", label: "Streams", parse: number, placeholder: "any" },
  { name: "dimensions", label: "Most dimensions", parse: number, placeholder: "any" },
  { name: "colors", label: "Most colours", parse: number, placeholder: "any" },
  { name: "time_limit", label: "Time limit, s", parse: number, placeholder: "10" },
  { name: "seed", label: "Seed", parse: number, placeholder: "0" },
];

let step = null; // The step of the proof that has the focus
let coded = null; // The answer whose code was last asked for

const hasCode = (answer) => Boolean(answer?.result.precoders) && !(answer.result.antennas > 1);

function status() {
  const { input: network, answer } = state;
  if (!answer) {
    const ends = isPaired(network) ? counted(network.messages, "link") : `${counted(network.messages, "message")}, ${counted(network.receivers.length, "receiver")}`;
    return `${ends} and ${counted(arcsOf(network).length, "arc")}. Press Solve.`;
  }
  const { precoders, scheme, streams, dimensions, policy, engine, antennas, field } = answer.result;
  if (answer.verdict) return `Opened from the file. ${inWords(answer.verdict)}`;
  if (!precoders) return answer.result.status === "infeasible" ? "It is proved that no such scheme exists." : "No scheme was found, though one may exist.";
  const setting = antennas > 1 ? `, with ${antennas} antennas` : field ? `, modulo ${field}` : "";
  const origin = policy ? `policy ${policy.name} (${policy.version})` : engine;
  const checked = antennas > 1 ? "on generic channels" : "exactly";
  const sharesTime = scheme !== "tdma" && precoders.flat().every((vector) => vector.filter(Boolean).length === 1);
  return `${scheme}${sharesTime ? ", time sharing" : ""}: ${counted(streams, "stream")} in ${counted(dimensions, "dimension")}${setting}. Found by ${origin}, and verified ${checked}.`;
}

// A gain is stated only beside the best time sharing that there is. A file's word for that is not enough.
function figures({ result: { dof, orthogonal, orthogonal_optimal: isSaidBest, bound, optimal, weights }, verdict }) {
  const isBest = isSaidBest && !verdict?.unchecked?.some((key) => key.startsWith("orthogonal"));
  const value = (fraction) => fraction.split("/").reduce((a, b) => a / b);
  const gain = dof && isBest && Math.round(100 * (value(dof) / value(orthogonal) - 1));
  return figureList([
    [weights ? "DoF for a weight of 1" : "DoF of this scheme", dof ?? "none", gain > 0 ? `+${gain}%` : ""],
    ["Orthogonal access", orthogonal ?? "unknown", orthogonal && !isBest ? "the best found" : ""],
    ["Upper bound", bound.dof, optimal ? "met: optimal" : "not met"],
  ]);
}

function drawNetwork() {
  const { input: network } = state;
  const { relation } = valuesOf([RELATION]);
  byId("editor").hidden = !network;
  redraw("matrix", [network, relation], () => (network ? matrixRows(network, relation, (j, v) => edit(toggled(network, j, v, relation))) : []));
}

function drawPicture(scheme) {
  const { input: network, answer, view: { selected, code, moment = 0 } } = state;
  const [episode, room] = [answer?.episode, byId("graph").clientWidth];
  const frame = episode?.frames[moment];
  const isFinished = !frame || frame === episode.frames.at(-1);
  const looks = { held: scheme?.held, ...frame, selected, step, onSelect: (v) => view({ selected: v }) };
  redraw("graph", [network, answer, frame, selected, step, room], () => (network ? graphPicture(network, room, looks) : []));
  redraw("legend", [answer], () => (episode?.legend ?? scheme?.items.map(vectorText) ?? []).map((text, i) => html("li", {}, chip(i), html("code", {}, text))));
  redraw("receiver", [network, answer, selected, code, isFinished], () => {
    if (!network) return [];
    if (selected === undefined) return [html("p", { class: "hint" }, "Choose a message in the graph to see what its receiver hears.")];
    return explain(network, answer?.result, isFinished ? scheme?.held : null, code, selected);
  });
  byId("legend").hidden = !scheme;
  byId("player").hidden = !episode;
  Object.assign(byId("moment"), { max: (episode?.frames.length ?? 1) - 1, value: moment });
  redraw("caption", [frame], () => [frame?.caption ?? ""]);
}

function drawAnswer(scheme) {
  const { input: network, answer, view: { showsProof = false, showsCode = false, code } } = state;
  const onStep = (inHand) => {
    step = inHand;
    drawPicture(scheme);
  };
  redraw("figures", [answer], () => (answer ? figures(answer) : []));
  byId("proof").open = showsProof;
  byId("claim").textContent = answer ? `Why no scheme has a DoF above ${answer.result.bound.dof}` : "";
  redraw("argument", [answer, showsProof], () => (showsProof ? proofView(network, answer.result, onStep) : []));
  Object.assign(byId("code"), { hidden: !hasCode(answer), open: showsCode });
  redraw("sums", [answer, code, showsCode], () => (showsCode && code ? codeView(network, code) : []));
  byId("rows").hidden = !scheme;
  if (scheme) drawTable(network.messages, "message", () => schemeColumns(network, answer.result, scheme.held), view);
}

// The code is fetched once it is looked at.
async function fetchCode() {
  const { answer, view: { selected, showsCode, code } } = state;
  if (!hasCode(answer) || code || coded === answer || (selected === undefined && !showsCode)) return;
  coded = answer;
  const reply = await more("code");
  if (reply) view({ code: reply.fault ? { fault: { message: reply.fault.message } } : reply });
}

function drawAll() {
  fetchCode();
  const precoders = state.answer?.result.precoders;
  const scheme = precoders && numbered(precoders);
  if (!state.view.showsProof) step = null;
  drawNetwork();
  drawPicture(scheme);
  drawAnswer(scheme);
}

function generate(event) {
  event.preventDefault();
  attempt(async (send) => {
    const seed = Math.floor(Math.random() * 1e6);
    const { network } = await send("generate", { networks: { size: 12, ...valuesOf(DRAWING) }, seed });
    setSource({ name: `Generated with seed ${seed}` });
    state.input = fromArcs(network);
  });
}

async function solve(send, network, options) {
  const request = { ...requestOf(network), ...options };
  return { request, result: await send("solve", request) };
}

async function replay(send, network, options) {
  const request = { ...requestOf(network), ...options, engine: "policy" };
  const { result, episode } = await send("replay", request);
  return { request, result, episode: episode && framesOf(episode, result.precoders) };
}

function inputOf({ network, receivers, labels, receiver_labels: names, sources, options, result_notes: resultNotes }) {
  const named = (receivers ?? fromArcs(network).receivers).map((receiver, j) => ({ ...receiver, name: names?.[j] }));
  return { input: { messages: network.messages, receivers: named, labels, sources, resultNotes }, stated: options };
}

const moveBy = (steps) => view({ moment: Math.max(0, Math.min(Number(byId("moment").max), byId("moment").valueAsNumber + steps)) });
const actions = {
  replay: () => ask(replay),
  add: () => edit(withLink(state.input)),
  "add-receiver": () => edit(withReceiver(state.input)),
  remove: () => edit(withoutLast(state.input)),
  back: () => moveBy(-1),
  forward: () => moveBy(1),
};

for (const [id, action] of Object.entries(actions)) byId(id).addEventListener("click", action);
byId("moment").addEventListener("input", () => moveBy(0));
byId("proof").addEventListener("toggle", ({ target }) => state.answer && view({ showsProof: target.open }));
byId("code").addEventListener("toggle", ({ target }) => state.answer && view({ showsCode: target.open }));
byId("generating").addEventListener("submit", generate);
start({
  groups: { reading: READING, drawing: DRAWING, editing: [RELATION], options: OPTIONS, "more-options": MORE_OPTIONS },
  reading: READING,
  lasting: [],
  options: [...OPTIONS, ...MORE_OPTIONS],
  examples: EXAMPLES,
  readingRoute: (query) => `read?${new URLSearchParams(query)}`,
  inputOf,
  exchange: solve,
  answerKeys: ["status", "bound"],
  fileName: "result.json",
  status,
  draw: drawAll,
});
