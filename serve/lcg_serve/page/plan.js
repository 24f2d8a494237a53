// The plan page.

import { byId, figureList, range, redraw } from "./dom.js";
import { save } from "./downloads.js";
import { number, numberOrList, pairs } from "./fields.js";
import { more, start, view } from "./page.js";
import { gainsPicture, layoutPicture, ratesPicture, schedulePicture } from "./plan-charts.js";
import { EXAMPLES } from "./plan-examples.js";
import { linkColumns, methodRows, sourceRows } from "./plan-tables.js";
import { namesOf, trafficOf, unitOf } from "./plan-terms.js";
import { LAYOUT, LEVELS, SERVING } from "./reading-fields.js";
import { state } from "./state.js";
import { drawTable } from "./table.js";
import { counted, inWords, listed, percent, rounded } from "./wording.js";

const ENDINGS = { settled: "settled", time_limit: "reached its time limit", interrupted: "was interrupted" };
const OBJECTIVES = { min: "worst link", fair: "geometric mean", sum: "sum of all links" };
const CARRIED = {
  yes: ["all is carried", "All of the traffic is carried, at physical-layer rates with all of the airtime."],
  open: ["it may be carried", "It is open whether the traffic fits: it does only if the levels that were not heard are weak enough."],
  no: ["not all is carried", "This plan does not carry the traffic."],
  impossible: ["not all is carried", "No plan can carry this traffic with these options."],
};
const NEAR_BOUND = 0.95; // A plan that has this share of its bound can gain little from more time.

const RADIOS = [...LEVELS, { ...SERVING, choices: { ...SERVING.choices, any: "any, for the plan to choose" } }];
const OPTIONS = [
  { name: "objective", label: "Objective", choices: OBJECTIVES },
  { name: "mcs", label: "MCS table", choices: { "": "Shannon's rate", "802.11ax": "802.11ax", "5g-nr": "5G NR" }, excludes: "own_mcs" },
  { name: "traffic", label: "Traffic", parse: numberOrList, placeholder: "none", size: 8 },
  { name: "channels", label: "Channels", parse: numberOrList, placeholder: "1", size: 6 },
  { name: "slots", label: "Slots in a frame", parse: number, placeholder: "any" },
  { name: "time_limit", label: "Time limit, s", parse: number, placeholder: "10" },
];
const MORE_OPTIONS = [
  { name: "own_mcs", key: "mcs", label: "Your MCS table, dB:Mbit/s", parse: pairs, placeholder: "4:8.6, 16:51.6", size: 20, excludes: "mcs" },
  { name: "bandwidth_mhz", label: "Bandwidth, MHz", parse: number },
  { name: "margin_db", label: "Margin, dB", parse: number, placeholder: "0" },
  { name: "power_range_db", label: "Power range, dB", parse: number, placeholder: "any" },
  { name: "unheard_db", label: "Unheard level, dB", parse: number, placeholder: "none" },
  { name: "skip_unreached", label: "Unreached clients", choices: { "": "are an error", true: "are left out" }, parse: JSON.parse },
  { name: "seed", label: "Seed", parse: number, placeholder: "0" },
];

const isShareOfTraffic = (answer) => answer.result.objective === "min" && trafficOf(answer) !== null;
const carriedIn = ({ result, verdict }) => CARRIED[result.carried ?? verdict?.carried];

function valueName(answer) {
  const name = isShareOfTraffic(answer) ? "least rate over traffic" : OBJECTIVES[answer.result.objective];
  return name[0].toUpperCase() + name.slice(1);
}

function status() {
  const { input: { gains }, answer } = state;
  if (answer?.verdict) return `Opened from the file. ${inWords(answer.verdict)}`;
  if (answer) {
    const { ended, seconds, value, bound, noise_db: noise } = answer.result;
    const isCutShort = ended === "time_limit" && value < NEAR_BOUND * (bound || Infinity);
    const other = isCutShort ? "it needs more time: a longer limit may give a far better plan" : "a better plan may exist";
    const rest = bound && value >= bound * (1 - 1e-4) ? "no plan is better" : other;
    return `The search ${ENDINGS[ended]} after ${seconds.toFixed(1)} s. The rates are verified for a noise of ${rounded(noise)} dB, and ${rest}.`;
  }
  const { clients, sources, isPaired, noun } = namesOf(gains);
  const size = counted(clients.length, noun) + (isPaired ? "" : ` and ${counted(sources.length, "source")}`);
  return `${size}. Press Plan.`;
}

function figures(answer) {
  const { value, bound, baselines, frame, blocks, mcs, aligned_tried: tried } = answer.result;
  const plain = baselines.no_alignment?.value;
  const gain = plain && blocks.some(({ dimensions }) => dimensions > 1) ? value / plain - 1 : 0;
  return figureList(
    [
      [valueName(answer), rounded(value), isShareOfTraffic(answer) ? carriedIn(answer)[0] : unitOf(answer.result)],
      ["Upper bound", ...(bound ? [rounded(bound), `the plan has ${percent(value / bound)}`] : ["unknown", ""])],
      !mcs && plain && ["Alignment added", gain > 0 ? percent(gain) : "nothing", tried ? "" : "not tried"],
      ["Blocks", String(blocks.length), frame ? `the frame costs ${percent(frame.cost)}` : ""],
    ].filter(Boolean),
  );
}

function limits(answer, { clients, sources, isPaired }) {
  const { unheard, bottleneck, left_out: leftOut } = answer.result;
  const named = (numbers, names) => listed(numbers.map((i) => names[i]));
  return [
    carriedIn(answer) && `${carriedIn(answer)[1]} `,
    unheard && `Blanks count as no interference. As loud as the weakest level heard, ${unheard.level_db}, they leave a value of ${rounded(unheard.value)}. `,
    bottleneck && `It is held back by ${named(bottleneck.clients, clients)}${isPaired ? "" : `, at ${named(bottleneck.sources, sources)}`}. `,
    leftOut?.length && `No source reaches ${named(leftOut, clients)}, which the plan leaves out.`,
  ].filter(Boolean);
}

function draw() {
  const { input, answer } = state;
  const [names, plan] = [input && namesOf(input.gains), answer?.result];
  const picture = (id, sources, build) => redraw(id, [...sources, byId(id).clientWidth], () => (sources[0] ? build(byId(id).clientWidth) : []));
  picture("network", [input, answer], (width) => {
    const serving = plan?.serving ?? (names.isPaired ? range(names.clients.length) : input.gains.serving);
    return input.positions ? layoutPicture(input.positions, names, serving, width) : gainsPicture(answer?.request ?? input.gains, names, width);
  });
  redraw("figures", [answer], () => (answer ? figures(answer) : []));
  if (!answer) return;
  redraw("limits", [answer], () => limits(answer, names));
  picture("schedule", [answer], (width) => schedulePicture(plan, names, width));
  redraw("refusal", [answer, state.view.refusal], () => [state.view.refusal ?? ""]);
  redraw("sources", [answer], () => sourceRows(plan, names));
  picture("rates", [answer], (width) => ratesPicture(plan, names.noun, width));
  redraw("methods", [answer], () => methodRows(plan, valueName(answer)));
  byId("rates-title").textContent = `Rates beside simpler methods, in ${unitOf(plan)}`;
  byId("rows-title").textContent = `Each ${names.noun}`;
  drawTable(plan.rates.length, names.noun, () => linkColumns(answer, names), view);
}

// A table's own noise holds whatever is typed, as it does beside a flag.
function inputOf({ request, positions, stated }) {
  const { gains_db, noise_db, power_dbm, serving, labels, source_labels, traffic_unit, null_is_unheard, ...options } = request;
  const input = { gains: { gains_db, noise_db, power_dbm, serving, labels, source_labels }, terms: { traffic_unit, null_is_unheard }, positions };
  return { input, stated: { ...stated, ...options }, binding: noise_db === stated.noise ? ["noise"] : [] };
}

// The server plans from the file itself, as the command does, because the noise can turn on the options.
// Traffic that is typed is in the unit of the rates, whatever the file's was in.
async function exchange(send, { gains, terms, query, kept }, shown) {
  const options = { ...terms, ...("traffic" in state.typed && { traffic_unit: undefined }), ...shown };
  const sent = Object.entries(options).filter(([key, value]) => value !== undefined && !(key in kept));
  const search = new URLSearchParams([...Object.entries(query), ...sent.map(([key, value]) => [key, JSON.stringify(value)]), ["override", true]]);
  const result = await send(`plan?${search}`, state.source.bytes);
  return { result, request: { ...gains, noise_db: result.noise_db, power_dbm: result.power_dbm ?? undefined, ...options } };
}

async function saveSchedule() {
  const reply = await more("schedule");
  if (reply?.csv) save(reply.csv, "schedule.csv", "text/csv");
  if (reply) view({ refusal: reply.fault?.message.replace("export it to", "download it, and `lcg export plan.json plan.json FILE` writes it to") });
}

byId("schedule-csv").addEventListener("click", saveSchedule);
start({
  groups: { radios: RADIOS, reading: LAYOUT, options: OPTIONS, "more-options": MORE_OPTIONS },
  reading: [...RADIOS, ...LAYOUT],
  lasting: RADIOS,
  options: [...OPTIONS, ...MORE_OPTIONS],
  examples: EXAMPLES,
  readingRoute: (query, override) => `read-gains?${new URLSearchParams({ ...query, ...(override && { override }) })}`,
  inputOf,
  exchange,
  answerKeys: ["blocks", "rates", "baselines", "objective", "value"],
  fileName: "plan.json",
  status,
  draw,
});
