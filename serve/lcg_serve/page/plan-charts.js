// The pictures of the plan page. Each is drawn in pixels for the `width` that it has, so its text has one size on any screen.

import { html, range, svg } from "./dom.js";
import { channelOf, methodsOf, powerDb, sourceOf } from "./plan-terms.js";
import { percent, shortened } from "./wording.js";

const LETTER = 7.5;
const LINE = 14;
const ROW = 20;
const MOST_NAMED_PLACES = 30; // More names than this would overlap on a map.
const FAINTEST_POWER_DB = -40; // A power this far under full, or further, has the palest shade.

const text = (x, y, content, anchor = "middle") => svg("text", { x, y, "text-anchor": anchor }, content);
const chart = (width, height, label, ...children) => svg("svg", { width, height, role: "img", "aria-label": label, class: "chart" }, ...children);
const caption = (words) => html("figcaption", { class: "hint" }, words);

// Returns names that take at most a third of the width, and the margin that they need.
function fitted(names, width) {
  const short = names.map((name) => shortened(name, Math.min(24, Math.floor(width / 3 / LETTER))));
  return [short, 8 + LETTER * Math.max(...short.map((name) => name.length))];
}

const weakest = (gains) => gains.flat().reduce((least, gain) => Math.min(least, gain ?? least), Infinity);

// The matrix is drawn on a canvas, because 500 links have a quarter of a million gains.
export function gainsPicture({ gains_db: gains, noise_db: stated }, { clients, sources, isPaired }, width) {
  const noise = stated ?? weakest(gains);
  const top = gains.flat().reduce((most, gain) => Math.max(most, (gain ?? noise) - noise), 1);
  const image = new ImageData(sources.length, clients.length);
  gains.flat().forEach((gain, cell) => image.data.set([11, 60, 100, (255 * ((gain ?? noise) - noise)) / top], 4 * cell));
  const canvas = html("canvas", { width: image.width, height: image.height });
  canvas.getContext("2d").putImageData(image, 0, 0);
  const height = Math.min(420, 40 * clients.length, Math.max(280, LINE * clients.length));
  const [rows, x] = height >= LINE * clients.length ? fitted(clients, width) : [[], 1];
  const across = Math.min(width - x - 1, 40 * sources.length);
  const [columns, y] = !isPaired && across >= LINE * sources.length ? fitted(sources, 270) : [[], 1];
  const box = { x, y, width: across, height };
  const column = (name, i) => svg("text", { transform: `translate(${x + ((i + 0.5) * across) / sources.length} ${y - 4}) rotate(-90)` }, name);
  return [
    chart(
      width, y + height + 1, "The gains over the noise",
      svg("image", { href: canvas.toDataURL(), preserveAspectRatio: "none", ...box }),
      svg("rect", { ...box, class: "outline" }),
      rows.map((name, j) => text(x - 6, y + ((j + 0.5) * height) / clients.length, name, "end")),
      columns.map(column),
    ),
    caption(`A row for each ${isPaired ? "destination" : "client"}, and a column for each source. White is the ${stated === undefined ? "weakest gain" : "noise"}, and the darkest is ${top.toFixed(0)} dB over it.`),
  ];
}

// `serving` has each destination's source, where that is known.
export function layoutPicture({ sources, destinations }, names, serving, width) {
  const ends = [...sources, ...destinations];
  const [left, bottom] = [0, 1].map((axis) => Math.min(...ends.map((end) => end[axis])));
  const span = Math.max(1, ...ends.flatMap(([x, y]) => [x - left, y - bottom]));
  const scale = (Math.min(width, 480) - 70) / span;
  const height = 50 + scale * Math.max(...ends.map(([, y]) => y - bottom));
  const placed = ([x, y]) => [35 + (x - left) * scale, height - 30 - (y - bottom) * scale];
  const links = destinations.map((destination, link) => {
    const [[x1, y1], [x2, y2]] = [placed(sources[serving?.[link]] ?? destination), placed(destination)];
    return svg("g", { class: "link" }, svg("title", {}, names.clients[link]), svg("line", { x1, y1, x2, y2 }), svg("circle", { cx: x2, cy: y2, r: 3.5 }));
  });
  const senders = sources.map(placed).map(([cx, cy], source) =>
    svg("g", {}, svg("circle", { cx, cy, r: 4, class: "source" }), sources.length <= MOST_NAMED_PLACES ? text(cx, cy + 14, shortened(names.sources[source] ?? "", 9)) : ""),
  );
  return [chart(width, height, "The positions", links, senders), caption(`Sources are filled, and destinations are hollow. They span ${span.toFixed(0)} m.`)];
}

// Each channel has a time of its own, and a row for each of its sources.
export function schedulePicture(plan, { clients, sources, isPaired }, width) {
  const [names, margin] = fitted(sources, width);
  const channels = [...new Set(plan.blocks.map((block) => block.channel ?? 0))].sort((a, b) => a - b);
  let bottom = 0;
  const parts = channels.flatMap((channel) => {
    const members = range(sources.length).filter((source) => channelOf(plan, source) === channel);
    const heading = channels.length > 1 ? svg("text", { y: bottom + ROW / 2, class: "heading" }, `Channel ${channel}`) : "";
    const top = bottom + (heading ? ROW : 0);
    const rowOf = new Map(members.map((source, row) => [source, top + row * ROW]));
    bottom = top + (members.length + 1) * ROW;
    let x = margin;
    const blocks = plan.blocks.filter((block) => (block.channel ?? 0) === channel).map((block) => {
      const span = block.share * (width - margin - 1);
      const letters = Math.floor(span / LETTER);
      const time = plan.frame ? `${block.slots}/${plan.frame.slots}` : percent(block.share, 0);
      const senders = block.links.map((link) => sourceOf(plan, link));
      const cells = block.links.flatMap((link, place) => {
        const [y, power] = [rowOf.get(senders[place]), powerDb(block, place)];
        const isNamed = !isPaired && letters >= 4 && senders.indexOf(senders[place]) === senders.lastIndexOf(senders[place]);
        const told = svg("title", {}, `${clients[link]}: ${time} of the time, at ${power.toFixed(1)} dB from full power`);
        return [
          svg("rect", { x, y, width: span, height: ROW - 1, opacity: 1 - 0.85 * Math.min(1, power / FAINTEST_POWER_DB) }, told),
          isNamed ? text(x + span / 2, y + ROW / 2, shortened(clients[link], letters)) : "",
        ];
      });
      const share = letters > time.length ? text(x + span / 2, bottom - ROW / 2, time) : "";
      x += span;
      return svg("g", { class: block.dimensions > 1 ? "block aligned" : "block" }, cells, share);
    });
    return [heading, ...blocks, ...members.map((source) => text(margin - 6, rowOf.get(source) + ROW / 2, names[source], "end"))];
  });
  return [chart(width, bottom, "The schedule", parts)];
}

// Each method's rates are sorted, so the picture holds for any number of links. The table has their names.
export function ratesPicture(plan, noun, width) {
  const [height, margin, methods] = [150, 50, methodsOf(plan)];
  const top = 1.05 * Math.max(1e-9, ...methods.flatMap(({ rates }) => rates));
  const step = (width - margin) / plan.rates.length;
  const y = (rate) => 8 + height * (1 - rate / top);
  const gap = Number((top / 4).toPrecision(1));
  const ticks = range(Math.floor(top / gap) + 1).flatMap((tick) => {
    const rate = Number((gap * tick).toPrecision(2));
    return [svg("line", { x1: margin, x2: width, y1: y(rate), y2: y(rate) }), text(margin - 6, y(rate), String(rate), "end")];
  });
  const curves = methods.map(({ rates, color, sign }, place) => {
    const points = rates.toSorted((a, b) => a - b).map((rate, rank) => [margin + (rank + 0.5) * step, y(rate)]);
    const every = Math.ceil(60 / step);
    const signs = points.filter((_, rank) => rank % every === place % every).map(([x, level]) => text(x, level, sign));
    return svg("g", { class: "method", fill: color }, svg("polyline", { points, stroke: color }), signs);
  });
  const ends = [text(margin, height + 22, `worst ${noun}`, "start"), text(width, height + 22, `best ${noun}`, "end")];
  return [chart(width, height + 32, "The sorted rates of the plan and the baselines", ticks, curves.reverse(), ends)];
}
