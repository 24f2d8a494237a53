// The one state that a page is drawn from. It is kept for as long as the tab is open.

const KEY = `lcg 2 ${location.pathname}`;
const MOST_KEPT_BYTES = 5e6; // Browsers keep about so many characters for a tab.

export const state = {
  source: null, // Where the input comes from: its `name`, any `file` with its `bytes`, and an example's `given` values
  typed: {}, // The text that the user put in each field
  given: {}, // The values that the source states. They fill the fields that have no typed text.
  readingOf: null, // The name of the file that the reading options were typed for
  input: null, // The network or the gains, as read with those options
  stored: null, // The answer in a download, until it is verified
  answer: null, // The `result`, and the `request` that it is for
  view: {}, // How the answer is being looked at
};

// Keeps as much as fits. The input can be read again from the file, so it goes first.
function keep() {
  const { source } = state;
  const fits = !(source?.bytes?.length > MOST_KEPT_BYTES);
  const text = fits && source?.bytes && Array.from(source.bytes, (byte) => String.fromCharCode(byte)).join("");
  const whole = { ...state, source: { ...source, bytes: text } };
  const bare = { ...state, source: { name: source?.name }, input: null, stored: null, answer: null };
  for (const kept of [...(fits ? [whole] : []), ...(text ? [{ ...whole, input: null, answer: null }] : []), bare]) {
    try {
      return sessionStorage.setItem(KEY, JSON.stringify(kept));
    } catch {
      // It is too large, or the browser keeps nothing.
    }
  }
}

// Takes up the state that this tab last had, and keeps it again whenever the page is left.
export function restore() {
  try {
    Object.assign(state, JSON.parse(sessionStorage.getItem(KEY)));
  } catch {
    // The browser keeps nothing.
  }
  if (state.source?.bytes) state.source.bytes = Uint8Array.from(state.source.bytes, (letter) => letter.charCodeAt(0));
  addEventListener("pagehide", keep);
  document.addEventListener("visibilitychange", () => document.hidden && keep());
}
