// The server words its messages for the command line and for programs. The pages have a field for each flag and key.

import { textOf } from "./fields.js";

const PHRASES = [
  [/`lcg plan`|lcg\.plan/g, "the plan page"],
  [/`lcg solve`|lcg\.solve/g, "the solving page"],
  [/see lcg\.from_gains/g, "choose a file that has the matrix alone"],
  [/\bbytes in the body/g, "bytes to send"],
  [/, or 'noise_db'/g, ""],
  [/\b([Pp])ass (?=“)/g, (_, first) => (first === "P" ? "Set " : "set ")],
];
// A flag, and what follows it. That is surely its value if it is quoted for a shell, or if a case or a flag comes next.
const FLAG = /(?<![\w'"-])--([a-z][a-z-]*)(?:[ =]((?:'[^']*'|"'")+(?= if | --)|(?!if |--)[^\s']+(?= if | --))|( \w[\w-]*(?:\.\w+)?))?/g;
// The answers to a reader's question, each with its flags: "Pass --a 1 if this, or --b --c if that".
const ANSWER = /(?<=\. Pass |, or )--(?:'[^']*'|"'"|[^'"])*? if /g;

// Returns the `field` of a flag, the `value` that the flag gives it if it gives one, and the `rest` of the match.
function settingOf([, name, sure, next = ""], fields) {
  const find = (wanted) => fields.find((field) => field.name === wanted.replaceAll("-", "_"));
  const field = find(name) ?? find(name.replace(/^no-/, ""));
  const isChoice = (value) => value && Object.hasOwn(field?.choices ?? {}, value);
  if (sure) return { field, value: sure.replace(/'([^']*)'|"(')"/g, "$1$2"), rest: "" };
  if (isChoice(next.trim())) return { field, value: next.trim(), rest: "" };
  const switched = String(field === find(name));
  return { field, value: isChoice(switched) ? switched : undefined, rest: next };
}

const settingsIn = (text, fields) => [...text.matchAll(FLAG)].map((match) => settingOf(match, fields)).filter(({ field }) => field);

export const settingText = ({ field, value }) => (value === undefined ? field.label : `${field.label}: ${field.choices?.[value] ?? value}`);

// A flag is named by its field, with any value that it gives.
export function inPageWords(message, fields) {
  let text = message.replace(FLAG, (...match) => {
    const setting = settingOf(match, fields);
    return setting.field ? `“${settingText(setting)}”${setting.rest}` : match[0];
  });
  for (const [phrase, instead] of PHRASES) text = text.replace(phrase, instead);
  return text;
}

// Of two fields for one key, the one that is filled in is meant.
function fieldOf(path, fields) {
  const key = path.replace(/^networks\./, "").replace(/[[.].*/, "");
  return fields.find((field) => field.key === key && textOf(field)) ?? fields.find(({ name }) => name === key);
}

// Returns a fault's `text`, the `fields` to correct, and the `answers` if it is a question. Each is a list of settings.
// A quoted word may be the name of a column, so it is taken for a key only where the server blames that key.
export function explained({ message, key = "" }, fields) {
  const blamed = fieldOf(key, fields);
  const answers = (message.match(ANSWER) ?? []).map((flags) => settingsIn(flags, fields)).filter((settings) => settings.length && settings.every(({ value }) => value));
  const leading = (whole, start, path) => (fieldOf(path, fields) ? `${start}“${fieldOf(path, fields).label}”` : whole);
  let text = message;
  if (blamed && !answers.length) text = text.replace(/(^|; )([a-z_]+[^:\s]*)(?=: )/g, leading).replace(`'${key}'`, `“${blamed.label}”`);
  const named = answers.length ? answers.flat() : blamed ? [{ field: blamed }] : settingsIn(message, fields);
  return { text: inPageWords(text, fields), fields: named.map(({ field }) => field), answers };
}
