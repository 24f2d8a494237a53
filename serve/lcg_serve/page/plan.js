import { byId, counted, html } from "./dom.js";
import { bits, gainsPicture, layoutPicture, methodRows, ratesPicture, schedulePicture } from "./plan-charts.js";
import { EXAMPLES } from "./plan-examples.js";
import { withFieldNames } from "./upload.js";

const ENDINGS = { settled: "settled", time_limit: "reached its time limit", interrupted: "was interrupted" };

// `gains` is the server's reading of `file`. `pending` aborts the call under way, which also stops its search.
const state = { file: null, gains: null, plan: null, pending: null };

const field = (name) => byId("reading").querySelector(`[name="${name}"]`);

function report(text, kind = "") {
  Object.assign(byId("status"), { textContent: text, className: kind });
}

// Resolves to the answer. It resolves to null if the call failed, or if another took its place.
async function call(route, body) {
  forgetPlan();
  const { signal } = (state.pending = new AbortController());
  report("Working…");
  try {
    const headers = { Authorization: `Bearer ${byId("token").value}` };
    const response = await fetch(`v1/${route}`, { method: "POST", headers, body, signal });
    const answer = await response.json().catch(() => null);
    if (signal.aborted) return null;
    if (response.ok && answer) return answer;
    if (response.status === 401) byId("token-field").hidden = false;
    report(withFieldNames(answer?.error?.message ?? `The server answered with status ${response.status}.`), "error");
  } catch (error) {
    if (!signal.aborted) report(error.message, "error");
  }
  return null;
}

// A plan that stayed on show would look like the answer for the new gains or options.
function forgetPlan() {
  state.pending?.abort();
  state.plan = null;
  byId("answer").hidden = byId("download").disabled = true;
}

function linkNames() {
  return state.gains.labels ?? state.gains.request.gains_db.map((_, link) => String(link));
}

async function read() {
  const given = [...byId("reading").querySelectorAll("[name]")].filter(({ value }) => value);
  const query = new URLSearchParams([["name", state.file.name], ...given.map(({ name, value }) => [name, value])]);
  state.gains = null;
  for (const id of ["notes", "network"]) byId(id).replaceChildren();
  const gains = await call(`read-gains?${query}`, state.file);
  if (!gains) return;
  state.gains = gains;
  const names = linkNames();
  byId("notes").append(...gains.notes.map((note) => html("li", {}, withFieldNames(note))));
  byId("network").append(...(gains.positions ? layoutPicture(gains.positions, names) : gainsPicture(gains.request, names)));
  report(`${counted(names.length, "link")}, with the noise at ${gains.request.noise_db} dB. Press Plan.`);
}

async function makePlan() {
  if (!state.gains) await read();
  if (!state.gains) return;
  const slots = byId("slots").value ? { slots: Number(byId("slots").value) } : {};
  const plan = await call("plan", JSON.stringify({ ...state.gains.request, objective: byId("objective").value, ...slots }));
  if (plan) show({ ...plan, ...(state.gains.labels && { labels: state.gains.labels }) });
}

function show(plan) {
  state.plan = plan;
  const objective = byId("objective").selectedOptions[0].text;
  const valueName = objective[0].toUpperCase() + objective.slice(1);
  const gain = (plan.frame?.unrounded_value ?? plan.value) / plan.baselines.no_alignment.value - 1;
  const figures = [
    [valueName, bits(plan.value), "bits per channel use"],
    ["Alignment added", gain > 0 ? `${(100 * gain).toFixed(1)}%` : "nothing", plan.aligned_tried ? "" : "not tried"],
    ["Blocks", String(plan.blocks.length), plan.frame ? `the frame costs ${(100 * plan.frame.cost).toFixed(1)}%` : ""],
  ];
  byId("figures").replaceChildren(
    ...figures.map(([title, value, note]) => html("div", {}, html("dt", {}, title), html("dd", {}, value, html("small", {}, note)))),
  );
  byId("schedule").replaceChildren(schedulePicture(plan, linkNames()));
  byId("rates").replaceChildren(ratesPicture(plan, linkNames()));
  byId("methods").replaceChildren(...methodRows(plan, valueName));
  byId("answer").hidden = byId("download").disabled = false;
  report(`The search ${ENDINGS[plan.ended]} after ${plan.seconds.toFixed(1)} s. The rates are verified, and a better plan may exist.`);
}

function download() {
  const href = URL.createObjectURL(new Blob([JSON.stringify(state.plan)], { type: "application/json" }));
  html("a", { href, download: "plan.json" }).click();
  URL.revokeObjectURL(href);
}

function chooseExample() {
  const { file, noise } = EXAMPLES[byId("example").value];
  for (const input of [byId("upload"), ...byId("reading").querySelectorAll("[name]")]) input.value = "";
  field("noise").value = noise;
  state.file = file;
  read();
}

function chooseFile() {
  if (!byId("upload").files.length) return;
  if (byId("example").selectedIndex >= 0 && field("noise").value === String(EXAMPLES[byId("example").value].noise)) {
    field("noise").value = ""; // The example's noise says nothing about this file.
  }
  byId("example").selectedIndex = -1;
  [state.file] = byId("upload").files;
  read();
}

byId("example").append(...Object.keys(EXAMPLES).map((name) => html("option", {}, name)));
byId("example").addEventListener("change", chooseExample);
byId("upload").addEventListener("change", chooseFile);
byId("reading").addEventListener("change", read);
byId("options").addEventListener("change", () => {
  if (!state.gains) return;
  forgetPlan();
  report("Press Plan.");
});
byId("plan").addEventListener("click", makePlan);
byId("download").addEventListener("click", download);
chooseExample();
