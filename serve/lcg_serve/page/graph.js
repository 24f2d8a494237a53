// The conflict graph on a circle. An arrow points to the message whose receiver hears.

import { html, range, roving, svg } from "./dom.js";
import { arcsOf, isPaired, nameOf } from "./network.js";
import { look } from "./palette.js";
import { counted, shortened } from "./wording.js";

const LARGEST = 150;
const WIDEST = 520;
const LETTER = 7.5; // Pictures are drawn in pixels, so that their text has one size on any screen.
const LINE = 13;

const polar = (distance, turn) => [distance * Math.sin(2 * Math.PI * turn), -distance * Math.cos(2 * Math.PI * turn)];

// `held[v]` has a palette number for each stream of v, or null where it has none. `failed` are ringed.
// `step` is the step of the proof in hand: its `messages` are marked, and the others fade.
export function graphPicture(network, room, { held, failed = [], selected, step, onSelect }) {
  const size = network.messages;
  if (size > LARGEST) return [html("p", { class: "hint" }, `${counted(size, "message")}: too many to draw here.`)];
  const width = Math.min(room, WIDEST);
  const names = range(size).map((v) => shortened(nameOf(network, v), Math.floor(width / 40)));
  const margin = 14 + LETTER * Math.max(2, ...names.map((name) => name.length));
  const isNamed = size * LINE < 2 * Math.PI * (width / 2 - margin);
  const isRadial = size > 8;
  const outer = width / 2 - (isNamed ? margin : 4);
  const radius = Math.min(24, outer / 4, (2.6 * outer) / (size + 2.6));
  const place = (v) => polar(outer - radius, v / size);
  const arrow = ([u, v]) => {
    const [from, to] = [place(u), place(v)];
    const share = (radius + 3) / Math.hypot(to[0] - from[0], to[1] - from[1]);
    const [x1, y1, x2, y2] = [share, 1 - share].flatMap((t) => from.map((start, i) => start + t * (to[i] - start)));
    const aside = step && !(step.messages.has(u) && step.messages.has(v));
    const emphasis = aside ? "aside" : v === (step ? step.decoded : selected) ? "heard" : "";
    return svg("line", { x1, y1, x2, y2, class: emphasis, "marker-end": "url(#head)" });
  };
  const label = (v) => {
    const [x, y] = polar(radius + (isRadial ? 5 : 10), v / size);
    const side = !isRadial && Math.abs(x) < radius / 2 ? "" : 2 * v < size ? "right" : "left";
    const turn = isRadial ? (360 * v) / size + (side === "right" ? -90 : 90) : 0;
    return svg("text", { transform: `translate(${x} ${y}) rotate(${turn})`, class: `name ${side}` }, names[v]);
  };
  const kind = isPaired(network) ? "Receiver" : "Message";
  const message = (v) =>
    svg(
      "g",
      {
        id: `message-${v}`,
        class: `message ${v === selected ? "selected" : ""} ${failed.includes(v) ? "failed" : ""} ${!step ? "" : step.messages.has(v) ? "marked" : "aside"}`,
        transform: `translate(${place(v)})`,
        role: "button",
        "aria-label": `${kind} ${nameOf(network, v)}`,
        onclick: () => onSelect(v),
        ...roving("graph", v === 0, (down, right) => `message-${(v + down + right + size) % size}`),
      },
      svg("title", {}, nameOf(network, v)),
      slices(held?.[v].length ? held[v] : [null], radius),
      svg("circle", { r: radius, class: "ring" }),
      isNamed ? label(v) : "",
    );
  const box = { viewBox: "0 0 10 10", refX: 9, refY: 5, markerWidth: 10, markerHeight: 10 };
  const head = svg("marker", { id: "head", orient: "auto", markerUnits: "userSpaceOnUse", ...box }, svg("path", { d: "M0 1L10 5L0 9z" }));
  const heardLast = arcsOf(network).sort((a, b) => (a[1] === selected) - (b[1] === selected));
  const height = isRadial ? width : 2 * outer + 40;
  const frame = { width, height, viewBox: [-width / 2, -height / 2, width, height], role: "group", "aria-label": "Conflict graph" };
  return [
    svg("svg", frame, head, heardLast.map(arrow), range(size).map(message)),
    isNamed ? "" : html("p", { class: "hint" }, "The names do not fit. Choose a message to see its name."),
  ];
}

function slices(numbers, radius) {
  const count = numbers.length;
  return numbers.flatMap((number, k) => {
    const { fill, ink, letter } = number === null ? { fill: "#fff", ink: "#000", letter: "" } : look(number);
    const outline = `M0 0L${polar(radius, k / count)}A${radius} ${radius} 0 0 1 ${polar(radius, (k + 1) / count)}z`;
    const [x, y] = polar(count > 1 ? radius / 2 : 0, (k + 0.5) / count);
    return [
      count > 1 ? svg("path", { d: outline, fill }) : svg("circle", { r: radius, fill }),
      svg("text", { x, y, fill: ink, class: "letter" }, radius > 7 * count ? letter : ""),
    ];
  });
}
