// The server words its messages for the command line and for programs. The pages have a field for each flag and key.

const PHRASES = [
  [/`lcg plan`|lcg\.plan/g, "the plan page"],
  [/`lcg solve`|lcg\.solve/g, "the solving page"],
  [/see lcg\.from_gains/g, "choose a file that has the matrix alone"],
  [/\bbytes in the body/g, "bytes to send"],
  [/, or 'noise_db'/g, ""],
  [/\b([Pp])ass (?=“)/g, (_, first) => (first === "P" ? "Set " : "set ")],
];

// Returns the `text` in the page's words, and the `fields` that it names.
// A flag that stands for one choice of a list, such as --no-header or --gains db, is named with that choice.
// An error may also start with a field's key, or quote that of one of the `options`. A note does neither.
export function inPageWords(message, fields, options) {
  const named = [];
  const find = (name) => fields.find((field) => field.name === name.replaceAll("-", "_"));
  const quoted = (field, choice) => {
    named.push(field);
    return choice ? `“${field.label}: ${choice}”` : `“${field.label}”`;
  };
  const flag = (whole, name, next = "") => {
    const field = find(name) ?? find(name.replace(/^no-/, ""));
    if (!field) return whole;
    const choice = (value) => value && Object.hasOwn(field.choices ?? {}, value) && field.choices[value];
    return choice(next.trim()) ? quoted(field, choice(next.trim())) : quoted(field, choice(String(field === find(name)))) + next;
  };
  const key = (among) => (whole, start, name) => (among.includes(find(name)) ? start + quoted(find(name)) : whole);
  let text = message.replace(/(?<![\w'"-])--([a-z][a-z-]*)( \w[\w-]*(?:\.\w+)?)?/g, flag);
  if (options) text = text.replace(/(^|; )([a-z_]+)(?:\[[^:\s]*)?(?=: )/g, key(fields)).replace(/(^|\s)'([a-z_]+)'/g, key(options));
  for (const [phrase, instead] of PHRASES) text = text.replace(phrase, instead);
  return { text, fields: named };
}
