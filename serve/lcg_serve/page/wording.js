// Numbers and names as the pages write them.

export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

export const rounded = (value) => String(Number(value.toPrecision(4)));

export const percent = (share, digits = 1) => `${(100 * share).toFixed(digits)}%`;

// Names such as "link 17" differ at their ends, so a long one loses its middle.
export function shortened(name, most) {
  const letters = [...name];
  const kept = Math.floor((most - 1) / 2);
  return letters.length > most ? [...letters.slice(0, kept), "…", ...letters.slice(kept + 1 - most)].join("") : name;
}

export const listed = (names, most = 8) =>
  names.slice(0, most).join(", ") + (names.length > most ? ` and ${names.length - most} more` : "");

// Says what the server confirmed of an answer, for which problem, and what it left open.
export function inWords({ confirmed, problem, unchecked, remarks = [] }) {
  const open = unchecked ? ` Not checked: ${[unchecked.join(", "), ...remarks].join("; ")}.` : "";
  return `It is verified that ${confirmed.join(", and ")}. Checked for ${problem}.${open}`;
}
