// What both pages do: take a file or an example, read it, send the request, and draw the state after each change.
//
// Whatever changes the request drops the answer and aborts the call under way. So an answer is always for what is shown.

import { byId, html, redraw } from "./dom.js";
import { answerIn, download } from "./downloads.js";
import { Fault, adopt, controlOf, drawField, fieldView, valuesOf } from "./fields.js";
import { explained, inPageWords, settingText } from "./messages.js";
import { TokenFault, post } from "./server.js";
import { restore, state } from "./state.js";
import { shortened } from "./wording.js";

const MOST_FILE_BYTES = 2 ** 27; // This is far over any server's limit, and spares the browser's memory.
const EDITED = "The network no longer follows the file. To read it in another way, open it again.";

let page; // What `start` was given
let call = null; // Aborts the call under way.
let failure = null; // What the last call met: its `text`, the `fields` to correct, any `answers`, and the `work` to try again

const allFields = () => Object.values(page.groups).flat();

function draw() {
  const { source, input, answer } = state;
  const faulty = failure?.fields ?? [];
  for (const field of allFields()) drawField(field, faulty.includes(field));
  byId("example").value = source.isExample ? source.name : "";
  byId("source").textContent = source.isExample ? "" : source.name;
  byId("reading").closest("details").hidden = Boolean(source.isEdited);
  const notes = new Set([...(source.notes ?? []), ...(input?.notes ?? []), ...(answer?.result.notes ?? [])]);
  redraw("notes", [source, input, answer], () => [...notes].map((note) => html("li", {}, inPageWords(note, allFields()))));
  redraw("answers", [failure], () => (failure?.answers ?? []).map(answerButton));
  const status = failure?.text ?? (call ? "Working…" : input ? page.status() : `Press ${byId("ask").textContent}.`);
  redraw("status", [status], () => [status]);
  byId("status").className = failure ? "error" : call ? "working" : "";
  byId("signing").hidden = !failure?.needsToken;
  byId("answer").hidden = byId("download").disabled = !answer;
  page.draw();
}

// A press answers a reader's question.
function answerButton(settings) {
  const onclick = () => {
    for (const { field, value } of settings) type(field, value);
    byId("ask").focus();
    attempt(open);
  };
  return html("button", { onclick }, settings.map(settingText).join("; "));
}

// Changes how the answer is looked at.
export function view(changes) {
  Object.assign(state.view, changes);
  draw();
}

function forgetAnswer() {
  call?.abort();
  call = failure = state.answer = null;
  state.view = {};
}

function fail(fault, work) {
  failure = { ...explained(fault, allFields()), needsToken: fault instanceof TokenFault, work };
  for (const field of failure.fields) controlOf(field).closest("details")?.setAttribute("open", "");
}

// Runs `work` in place of the call under way. It is given a function that posts.
export async function attempt(work) {
  forgetAnswer();
  const { signal } = (call = new AbortController());
  draw();
  try {
    await work((route, body) => post(route, body, signal));
  } catch (fault) {
    if (signal.aborted) return;
    fail(fault, work);
  }
  if (signal.aborted) return;
  call = null;
  if (byId("signing").contains(document.activeElement)) byId("ask").focus();
  draw();
  if (failure?.needsToken) byId("token").focus();
  if (state.answer || failure) byId(failure ? "status" : "figures").scrollIntoView({ block: "nearest" });
}

// Posts the answer to a route that says more of it. Resolves to the reply or to its `fault`, or to null if the answer has gone.
export async function more(route) {
  const { answer } = state;
  const reply = await post(route, { network: answer.request, result: answer.result }, new AbortController().signal).catch((fault) => ({ fault }));
  return state.answer === answer ? reply : null;
}

// What a file has `stated` itself is not sent back as an option.
const readingQuery = (stated) => ({ name: state.source.file, ...valuesOf(page.reading.filter(({ name }) => name in state.typed || !(name in stated))) });

// Reads the source's file, unless that has been done with these options. Each reading fills the fields anew with what
// the file states. At first that takes the place of typed text. From then on typed text wins, unless the value is `binding`.
async function read(send) {
  const { source } = state;
  if (state.input) return;
  if (!source.bytes) throw new Fault(source.refusal ?? "The file was too large to keep. Choose it again.");
  state.given = { ...source.given };
  const reply = await send(page.readingRoute(readingQuery({}), source.isRead), source.bytes);
  const { input, stated, binding = [] } = page.inputOf(reply);
  const kept = Object.entries(stated).filter(([key]) => !allFields().some(({ name }) => name === key));
  const keptText = kept.map(([key, value]) => `${key} ${shortened(JSON.stringify(value), 40)}`).join(", ");
  const yielding = allFields().filter(({ name }) => !source.isRead || binding.includes(name));
  const notes = [...adopt(stated, yielding), ...reply.notes, ...(keptText ? [`kept from the file: ${keptText}`] : [])];
  source.isRead = true;
  Object.assign(state.given, stated);
  state.input = { ...input, query: readingQuery(stated), kept: Object.fromEntries(kept), notes };
}

// Reads the source, and shows the answer that came with it once the server has verified that.
async function open(send) {
  await read(send);
  if (!state.stored) return;
  const { request, result } = state.stored;
  const verdict = await send("verify", { network: request, result });
  state.stored = null;
  if (!verdict.valid) throw new Fault(`The answer in this file is invalid: ${verdict.fault}.`);
  if (!page.answerKeys.every((key) => result[key] != null)) throw new Fault("The answer in this file is valid, but lacks figures that the page shows.");
  state.input = { ...state.input, resultNotes: result.notes };
  state.answer = { request, result, verdict };
}

// Reads the source, and asks for an answer. `exchange` is given a function that posts, the input, and the options shown.
export function ask(exchange) {
  state.stored = null;
  attempt(async (send) => {
    await read(send);
    const { kept, resultNotes = [] } = state.input;
    const answer = await exchange(send, state.input, { ...kept, ...valuesOf(page.options) });
    const notes = [...new Set([...resultNotes, ...(answer.result.notes ?? [])])];
    state.answer = { ...answer, result: { ...answer.result, ...(notes.length && { notes }) } };
  });
}

// Drops all that belonged to the last source, and the text of the fields that are `cleared`.
export function setSource(source, cleared = page.reading) {
  for (const { name } of [...cleared, ...page.options.filter(({ ofOneNetwork }) => ofOneNetwork)]) delete state.typed[name];
  Object.assign(state, { source, given: { ...source.given }, readingOf: null, input: null, stored: null });
}

// Takes an input that the user has changed by hand. It no longer follows the file.
export function edit(changes) {
  forgetAnswer();
  const { source, input } = state;
  const resultNotes = input.resultNotes?.length && !source.isEdited ? [...input.resultNotes, "then edited by hand"] : input.resultNotes;
  if (!source.isEdited) state.source = { name: `${source.name}, edited`, isEdited: true, notes: source.bytes && [EDITED] };
  state.input = { ...input, ...changes, resultNotes, notes: resultNotes };
  state.stored = null;
  draw();
}

function chooseExample(name) {
  const { file, text, given = {}, input } = page.examples[name];
  setSource({ name, given, isExample: true, ...(file && { file, bytes: new TextEncoder().encode(text) }) });
  adopt(given, allFields());
  state.input = input ?? null;
  attempt(open);
}

// The bytes are copied at once, and the chooser is emptied. So the same file can be chosen again after it has changed.
async function chooseFile({ target }) {
  const [file] = target.files;
  if (!file) return;
  const buffer = file.size <= MOST_FILE_BYTES && (await file.arrayBuffer().catch(() => null));
  target.value = "";
  const [name, bytes] = [file.name, buffer && new Uint8Array(buffer)];
  const stored = bytes && answerIn(bytes);
  const refusal = bytes ? stored && refusalOf(stored) : "This file is too large, or cannot be opened.";
  if (refusal) {
    setSource({ name, refusal }, []);
  } else if (stored) {
    setSource({ name, file: "request.json", bytes: new TextEncoder().encode(JSON.stringify(stored.request)) }, allFields());
    state.stored = stored;
  } else {
    const isNext = state.readingOf && state.readingOf !== name;
    const cleared = isNext ? page.reading.filter((field) => state.typed[field.name] && !page.lasting.includes(field)) : [];
    const notes = cleared.map((field) => `“${settingText({ field, value: state.typed[field.name] })}” was for the last file, and has been cleared.`);
    setSource({ name, file: name, bytes, notes }, cleared);
  }
  state.readingOf = name;
  attempt(open);
}

function refusalOf({ request, result }) {
  const isPlan = "blocks" in result;
  if (isPlan !== page.answerKeys.includes("blocks")) return `This file is ${isPlan ? "a plan: open it on the plan page" : "a scheme: open it on the solving page"}.`;
  return request ? null : "This file has an answer without its request. Choose the file that it was made from.";
}

function type(field, text) {
  state.typed[field.name] = text;
  if (field.isAside) return draw();
  forgetAnswer();
  if (text && field.excludes) state.typed[field.excludes] = "";
  if (page.reading.includes(field) && state.source.bytes) state.input = null;
  if (state.source.isRead) state.stored = null;
  draw();
}

// `given` describes a page:
//   groups        The fields, by the id of the element that holds them
//   reading       Those that say how to read a file. Of them, the `lasting` stay for the next file.
//   options       Those that go into the request
//   examples      By name, a `file` with its `text` and `given` values, or an `input`
//   readingRoute, inputOf   The route that reads a file, and the `input`, the `stated` values and any `binding` names in its reply
//   exchange                Asks for an answer, as `ask` describes
//   answerKeys, fileName    What an answer needs to be drawn, and the name of its download
//   status, draw            The page's own words and pictures for the state
export function start(given) {
  page = given;
  for (const [id, fields] of Object.entries(page.groups)) byId(id).prepend(...fields.map((field) => fieldView(field, byId(id).closest("form")?.id ?? "asking")));
  for (const field of allFields()) {
    controlOf(field).addEventListener("input", ({ target }) => type(field, target.value));
    controlOf(field).addEventListener("change", () => state.input || field.isAside || attempt(open));
  }
  const onSubmit = (id, action) => byId(id).addEventListener("submit", (event) => (event.preventDefault(), action()));
  onSubmit("asking", () => ask(page.exchange));
  onSubmit("signing", () => attempt(failure?.work ?? open));
  byId("example").append(html("option", { value: "", hidden: "" }, "None"), ...Object.keys(page.examples).map((name) => html("option", {}, name)));
  byId("example").addEventListener("change", ({ target }) => chooseExample(target.value));
  byId("upload").addEventListener("change", chooseFile);
  byId("download").addEventListener("click", () => download(state.answer, page.fileName));
  byId("filter").addEventListener("input", ({ target }) => view({ filter: target.value }));
  addEventListener("resize", draw);
  restore();
  if (!state.source) chooseExample(Object.keys(page.examples)[0]);
  else if (state.answer) draw();
  else attempt(open);
}
