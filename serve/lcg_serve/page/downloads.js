// A download is a result or a plan, with its request under `network`. So it can be verified and opened alone.

import { html } from "./dom.js";

export function save(text, name, type) {
  const href = URL.createObjectURL(new Blob([text], { type }));
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export const download = ({ request, result }, name) => save(`${JSON.stringify({ ...result, network: request })}\n`, name, "application/json");

// Returns the `result` in a file and any `request` that it holds, or null if the file is no scheme or plan.
// Names that only the result has are the request's too.
export function answerIn(bytes) {
  try {
    const { network: request, ...result } = JSON.parse(new TextDecoder().decode(bytes));
    const named = request && { labels: result.labels, receiver_labels: result.receiver_labels, ...request };
    return "precoders" in result || "blocks" in result ? { request: named, result } : null;
  } catch {
    return null;
  }
}
