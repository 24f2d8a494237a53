import { byId } from "./dom.js";

// Sends the chosen file with the fields that say how to read it. Resolves to the server's answer, or to null.
export async function readChosenFile(post) {
  const [file] = byId("upload").files;
  if (!file) return null;
  const flags = [...byId("reading").querySelectorAll("[name]")].filter((field) => field.value);
  const query = new URLSearchParams([["name", file.name], ...flags.map((field) => [field.name, field.value])]);
  return post(`read?${query}`, file);
}

// The server names the command line's flags. The page has a field for each, which is opened and named instead.
// A flag that stands for one choice of a list, such as --no-header or --gains db, is named with that choice.
export function withFieldNames(message) {
  return message.replace(/--(no-)?([a-z][a-z-]*)( \w[\w-]*)?/g, (flag, no, name, next = "") => {
    const field = byId("reading").querySelector(`[name="${name.replaceAll("-", "_")}"]`);
    if (!field) return flag;
    field.closest("details").open = true;
    const label = field.labels[0].firstChild.textContent.trim();
    const choice = (value) => [...(field.options ?? [])].find((option) => value && option.value === value)?.text;
    const [named, switched] = [choice(next.trim()), choice(String(!no))];
    return named ? `“${label} ${named}”` : `“${switched ? `${label} ${switched}` : label}”${next}`;
  });
}
