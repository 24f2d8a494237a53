// Calls to the server. The token is kept nowhere but in its field.

import { byId } from "./dom.js";
import { Fault } from "./fields.js";

const BUSY = "The server is busy. Try again in a moment.";
const REFUSALS = { 429: BUSY, 503: BUSY };

export class TokenFault extends Fault {}

// Resolves to the answer, or fails with a `Fault`. Aborting the `signal` also stops the server's search.
export async function post(route, body, signal) {
  const token = String.fromCharCode(...new TextEncoder().encode(byId("token").value.trim()));
  const response = await fetch(`v1/${route}`, {
    method: "POST",
    headers: token ? { Authorization: `Bearer ${token}` } : {},
    body: body instanceof Uint8Array ? body : JSON.stringify(body),
    signal,
  }).catch(() => null);
  const answer = await response?.json().catch(() => null); // Serve's own refusals are plain text.
  signal.throwIfAborted();
  if (response?.ok && answer) return answer;
  if (!response || response.ok) throw new Fault("The server cannot be reached. Check that it is running, and try again.");
  if (response.status === 401) {
    throw new TokenFault(token ? "That token is wrong. Check it, and try again." : "This server needs a token. Ask whoever runs it.");
  }
  const { message, field } = (response.status < 500 && answer?.error) || {};
  throw new Fault(REFUSALS[response.status] ?? (message || "The server failed at this request. Try again."), field ?? "");
}
