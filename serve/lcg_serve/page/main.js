import { byId, counted, html } from "./dom.js";
import { drawGraph } from "./graph.js";
import { drawMatrix } from "./matrix.js";
import { EXAMPLES, resized, toggled } from "./network.js";
import { chip, numbered } from "./palette.js";
import { proofView, showProof } from "./proof.js";
import { explain } from "./receiver.js";
import { framesOf } from "./replay.js";
import { readChosenFile, withFieldNames } from "./upload.js";

const state = { network: null, result: null, episode: null, selected: null, step: null, calls: 0 };

function say(text, isError = false) {
  byId("status").textContent = text;
  byId("status").className = isError ? "error" : "";
}

// Resolves to null if the call failed, or if the user has moved on since.
async function post(route, body) {
  const call = ++state.calls;
  say("Working…");
  try {
    const response = await fetch(`v1/${route}`, {
      method: "POST",
      headers: { Authorization: `Bearer ${byId("token").value}` },
      body: body instanceof Blob ? body : JSON.stringify(body),
    });
    if (response.status === 401) byId("token-field").hidden = false;
    if (!response.ok) throw new Error(await faultOf(response));
    const answer = await response.json();
    return call === state.calls ? answer : null;
  } catch (error) {
    if (call === state.calls) fail(error.message);
    return null;
  }
}

// Serve's own refusals are plain text, and ours are JSON.
async function faultOf(response) {
  const answer = await response.json().catch(() => null);
  return answer?.error?.message ?? `The server answered with status ${response.status}. Try again.`;
}

// An earlier result would look like the answer to the call that failed, so it goes.
function fail(message) {
  Object.assign(state, { result: null, episode: null, step: null });
  showProof(null);
  byId("notes").replaceChildren();
  draw();
  say(withFieldNames(message), true);
}

function change(network) {
  Object.assign(state, { network, result: null, episode: null, step: null, calls: state.calls + 1 });
  showProof(null);
  say(`${counted(network.messages, "link")} and ${counted(network.arcs.length, "arc")}. Press Solve.`);
  draw();
}

function load(network, notes = []) {
  state.selected = null;
  if (!Object.values(EXAMPLES).includes(network)) byId("example").selectedIndex = -1;
  byId("notes").replaceChildren(...notes.map((note) => html("li", {}, withFieldNames(note))));
  drawMatrix(byId("matrix"), network, (u, v) => change(toggled(state.network, u, v)));
  change(network);
}

function figures({ dof, orthogonal, bound, optimal }) {
  const value = (fraction) => fraction.split("/").reduce((a, b) => a / b);
  const gain = orthogonal && Math.round(100 * (value(dof) / value(orthogonal) - 1));
  return [
    ["DoF of this scheme", dof, gain ? `+${gain}%` : ""],
    ["Orthogonal access", orthogonal ?? "unknown", ""],
    ["Upper bound", bound.dof, optimal ? "met: optimal" : "not met"],
  ].map(([name, figure, remark]) => html("div", {}, html("dt", {}, name), html("dd", {}, figure, html("small", {}, remark))));
}

function draw() {
  const { network, result, episode, selected, step } = state;
  const scheme = result?.precoders ? numbered(result.precoders) : null;
  const frame = episode?.frames[byId("frame").valueAsNumber];
  const legend = episode?.legend ?? scheme?.items.map((vector) => `[${vector.join(" ")}]`) ?? [];
  const onSelect = (v) => {
    state.selected = v;
    draw();
    byId(`message-${v}`).focus();
  };
  drawGraph(byId("graph"), network, { held: scheme?.held, ...frame, selected, step, onSelect });
  byId("figures").replaceChildren(...(scheme ? figures(result) : []));
  byId("legend").replaceChildren(...legend.map((text, i) => html("li", {}, chip(i), html("code", {}, text))));
  const finished = !frame || frame === episode.frames.at(-1);
  const hint = html("p", { class: "hint" }, "Click a receiver to see what it hears.");
  byId("receiver").replaceChildren(...(selected === null ? [hint] : explain(network, result, finished ? scheme?.held : null, selected)));
  byId("player").hidden = !episode;
  byId("caption").textContent = frame?.caption ?? "";
  byId("download").disabled = !result;
}

function show(result, episode = null) {
  Object.assign(state, { result, episode: episode && framesOf(episode), step: null });
  const onStep = (step) => {
    state.step = step;
    draw();
  };
  showProof(proofView(state.network, result.bound, onStep));
  Object.assign(byId("frame"), { max: (state.episode?.frames.length ?? 1) - 1, value: 0 });
  const by = result.policy ? `policy ${result.policy.name} (${result.policy.version})` : result.engine;
  const size = `${counted(result.streams, "stream")} in ${counted(result.dimensions, "dimension")}`;
  say(result.precoders ? `${result.scheme}: ${size}. Found by ${by}, and verified exactly.` : "No scheme was found.");
  draw();
}

const request = () => ({ messages: state.network.messages, arcs: state.network.arcs, scheme: byId("scheme").value });

async function upload() {
  const answer = await readChosenFile(post);
  if (answer) load({ ...answer.network, labels: answer.labels }, answer.notes);
}

const actions = {
  async solve() {
    const result = await post("solve", { ...request(), engine: byId("engine").value });
    if (result) show(result);
  },
  async replay() {
    const answer = await post("replay", request());
    if (answer) show(answer.result, answer.episode);
  },
  async generate() {
    const seed = Math.floor(Math.random() * 1e6);
    const answer = await post("generate", { networks: { family: byId("family").value, size: byId("size").valueAsNumber }, seed });
    if (answer) load(answer.network, [`Generated with seed ${seed}.`]);
  },
  download() {
    const { network, result } = state;
    const text = JSON.stringify({ ...result, ...(network.labels && { labels: network.labels }), network: { messages: network.messages, arcs: network.arcs } });
    const href = URL.createObjectURL(new Blob([text, "\n"], { type: "application/json" }));
    html("a", { href, download: "result.json" }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  },
  add: () => load(resized(state.network, state.network.messages + 1)),
  remove: () => load(resized(state.network, Math.max(1, state.network.messages - 1))),
  back() {
    byId("frame").stepDown();
    draw();
  },
  forward() {
    byId("frame").stepUp();
    draw();
  },
};

for (const [id, action] of Object.entries(actions)) byId(id).addEventListener("click", action);
byId("frame").addEventListener("input", draw);
byId("upload").addEventListener("change", upload);
byId("reading").addEventListener("change", upload);
byId("example").append(...Object.keys(EXAMPLES).map((name) => html("option", {}, name)));
byId("example").addEventListener("change", () => load(EXAMPLES[byId("example").value]));
load(EXAMPLES[byId("example").value]);
