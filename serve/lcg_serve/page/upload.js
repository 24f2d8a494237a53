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
export function withFieldNames(message) {
  return message.replace(/--([a-z][a-z-]*)/g, (flag, name) => {
    const field = byId("reading").querySelector(`[name="${name.replaceAll("-", "_")}"]`);
    if (!field) return flag;
    field.closest("details").open = true;
    return `“${field.labels[0].firstChild.textContent.trim()}”`;
  });
}
