// A field stands for one key of a request or of a query. It has a `name` and a `label`, and may have:
//   choices       The text of each value. The first is the default.
//   parse         Turns typed text into the value. Without it the value is the text.
//   key           The request's key, if that is not the name
//   excludes      The name of a field that says the same in another way
//   ofOneNetwork  Whether it is emptied for the next network
//   isAside       Whether it is part of no request, so that typing in it leaves the answer alone

import { html } from "./dom.js";
import { state } from "./state.js";

const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d{1,2})?$/i;

// This is an error whose message is meant for the user. `key` is that of the request or the field at fault.
export class Fault extends Error {
  constructor(message, key = "") {
    super(message);
    this.key = key;
  }
}

export function number(text) {
  const plain = text.replace(/^[−–]/, "-");
  if (!NUMBER.test(plain)) throw new Fault(`“${text}” is not a number`);
  return Number(plain);
}

export const numbers = (text) => text.split(/[\s,;[\]]+/).filter(Boolean).map(number);

export const numberOrList = (text) => (numbers(text).length === 1 ? numbers(text)[0] : numbers(text));

export function pairs(text) {
  const all = numbers(text.replaceAll(":", " "));
  if (all.length % 2) throw new Fault("the numbers come in pairs, as in 4:8.6, 16:51.6");
  return all.flatMap((first, i) => (i % 2 ? [] : [[first, all[i + 1]]]));
}

const spelt = (value) => (Array.isArray(value) ? value.map((item) => [item].flat().join(":")).join(", ") : String(value));

export const textOf = ({ name, choices }) => state.typed[name] ?? spelt(state.given[name] ?? Object.keys(choices ?? {})[0] ?? "");

function valueOf(field) {
  const [text, given] = [textOf(field).trim(), state.given[field.name]];
  if (given != null && text === spelt(given)) return given;
  try {
    return text && field.parse ? field.parse(text) : text;
  } catch (fault) {
    throw new Fault(`“${field.label}”: ${fault.message}.`, field.name);
  }
}

// Returns the values of the fields that are not empty, by key.
export const valuesOf = (fields) =>
  Object.fromEntries(fields.map((field) => [field.key ?? field.name, valueOf(field)]).filter(([, value]) => value !== ""));

export const controlOf = ({ name }) => document.querySelector(`[name="${name}"]`);

// Enter in a field submits the `form` with that id.
export function fieldView({ name, label, choices, placeholder, size = 6 }, form) {
  const plainText = { autocapitalize: "off", autocorrect: "off", spellcheck: false };
  const control = choices ? html("select", { name, form }) : html("input", { name, form, placeholder, size, ...plainText });
  return html("label", {}, label, control);
}

// A file may state a value that is none of the choices, which then becomes one.
export function drawField(field, isFaulty) {
  const [control, text] = [controlOf(field), textOf(field)];
  if (field.choices) {
    const given = Object.hasOwn(field.choices, text) ? spelt(state.given[field.name] ?? text) : text;
    const choices = Object.entries(Object.hasOwn(field.choices, given) ? field.choices : { ...field.choices, [given]: given === state.typed[field.name] ? given : "the file's own" });
    const drawn = [...control.options].map(({ value }) => value);
    if (String(drawn) !== String(choices.map(([value]) => value))) {
      control.replaceChildren(...choices.map(([value, name]) => html("option", { value }, name)));
    }
  }
  if (control.value !== text) control.value = text;
  control.setAttribute("aria-invalid", isFaulty);
}

// Lets the values that a file states take the place of typed text. Returns a note for each that did.
export function adopt(values, fields) {
  const notes = [];
  for (const field of fields.filter(({ name }) => name in values)) {
    for (const name of [field.name, field.excludes]) {
      const typed = state.typed[name];
      if (typed && typed !== spelt(values[field.name])) notes.push(`The file has its own “${field.label}”, which took the place of your ${typed}.`);
      delete state.typed[name];
    }
  }
  return notes;
}
