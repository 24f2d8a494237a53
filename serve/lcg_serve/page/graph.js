// The conflict graph on a circle. An arrow points to the receiver that hears.

import { range, svg } from "./dom.js";
import { nameOf } from "./network.js";
import { look } from "./palette.js";

const RADIUS = 175;
const LARGEST = 150;

const polar = (distance, turn) => [distance * Math.sin(2 * Math.PI * turn), -distance * Math.cos(2 * Math.PI * turn)];

// `held[v]` has a palette number for each stream of v, or null where it has none. `failed` are ringed.
// `step` is the step of the proof in hand: its `messages` are marked, and the others fade.
export function drawGraph(picture, network, { held, failed = new Set(), selected, step, onSelect }) {
  const size = network.messages;
  if (size > LARGEST) {
    picture.replaceChildren(svg("text", {}, `${size} links: too many to draw here.`));
    return;
  }
  const radius = Math.min(24, (2.6 * RADIUS) / size);
  const arrow = ([u, v]) => {
    const [from, to] = [polar(RADIUS, u / size), polar(RADIUS, v / size)];
    const share = (radius + 3) / Math.hypot(to[0] - from[0], to[1] - from[1]);
    const [x1, y1, x2, y2] = [share, 1 - share].flatMap((t) => from.map((start, i) => start + t * (to[i] - start)));
    const aside = step && !(step.messages.has(u) && step.messages.has(v));
    const emphasis = aside ? "aside" : v === (step ? step.receiver : selected) ? "heard" : "";
    return svg("line", { x1, y1, x2, y2, class: emphasis, "marker-end": "url(#head)" });
  };
  const message = (v) => {
    const [x, y] = polar(radius + 12, v / size);
    const side = Math.abs(x) < radius / 2 ? "" : x > 0 ? "right" : "left";
    const name = nameOf(network, v);
    const part = !step ? "" : step.messages.has(v) ? "marked" : "aside";
    return svg(
      "g",
      {
        id: `message-${v}`,
        class: `message ${v === selected ? "selected" : ""} ${failed.has(v) ? "failed" : ""} ${part}`,
        transform: `translate(${polar(RADIUS, v / size)})`,
        tabindex: 0,
        role: "button",
        "aria-label": `Receiver ${name}`,
        onclick: () => onSelect(v),
        onkeydown(event) {
          if (event.key !== "Enter" && event.key !== " ") return;
          event.preventDefault();
          onSelect(v);
        },
      },
      ...slices(held?.[v] ?? [null], radius),
      svg("circle", { r: radius, class: "ring" }),
      svg("text", { x, y, class: `name ${side}` }, size <= 60 ? name.slice(0, 10) : ""),
    );
  };
  const box = { viewBox: "0 0 10 10", refX: 9, refY: 5, markerWidth: 10, markerHeight: 10 };
  const head = svg("marker", { id: "head", orient: "auto", markerUnits: "userSpaceOnUse", ...box }, svg("path", { d: "M0 1L10 5L0 9z" }));
  const heardLast = [...network.arcs].sort((a, b) => (a[1] === selected) - (b[1] === selected));
  picture.replaceChildren(head, ...heardLast.map(arrow), ...range(size).map(message));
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
