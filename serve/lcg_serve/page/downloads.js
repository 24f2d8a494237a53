// A download is a result or a plan, with its request under `network`. So it can be verified and opened alone.

import { html } from "./dom.js";

export function download({ request, result }, name) {
  const href = URL.createObjectURL(new Blob([JSON.stringify({ ...result, network: request }), "\n"], { type: "application/json" }));
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

// Returns the `result` in a file and any `request` that it holds, or null if the file is no scheme or plan.
export function answerIn(bytes) {
  try {
    const { network: request, ...result } = JSON.parse(new TextDecoder().decode(bytes));
    return "precoders" in result || "blocks" in result ? { request, result } : null;
  } catch {
    return null;
  }
}
