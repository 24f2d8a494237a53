// The pictures of the plan's page. Each function returns nodes, and changes nothing.

import { html, range, svg } from "./dom.js";
import { look } from "./palette.js";

const WIDTH = 720; // Charts are drawn so many units wide, and scaled to fit.
const MARGIN = 70; // This is the room for the links' names, in the same units.
const MOST_NAMED_LINKS = 30; // More names than this would overlap.
const FAINTEST_POWER_DB = -40; // A power this far under full, or further, has the palest shade.

export const METHODS = {
  plan: { name: "This plan", sign: "■" },
  no_alignment: { name: "Best plan without alignment", sign: "◆" },
  fplinq: { name: "FPLinQ", sign: "●" },
  alone: { name: "Each link alone in turn", sign: "▲" },
  full_power: { name: "All at full power", sign: "▼" },
};

export const bits = (value) => String(Number(value.toPrecision(4)));
const colorOf = (key) => look(Object.keys(METHODS).indexOf(key)).fill;
const resultOf = (plan, key) => (key === "plan" ? plan : plan.baselines[key]);
const shortened = (name) => (name.length > 9 ? `${name.slice(0, 8)}…` : name);
const text = (x, y, content, anchor = "middle") => svg("text", { x, y, "text-anchor": anchor }, content);
const chart = (width, height, label, ...children) =>
  svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label, class: "chart" }, ...children);

// The matrix is drawn on a canvas, because 500 links have a quarter of a million gains.
export function gainsPicture({ gains_db: gains, noise_db: noise }, names) {
  const size = gains.length;
  const top = gains.flat().reduce((most, gain) => Math.max(most, (gain ?? noise) - noise), 1);
  const image = new ImageData(size, size);
  gains.flat().forEach((gain, cell) => image.data.set([11, 60, 100, (255 * ((gain ?? noise) - noise)) / top], 4 * cell));
  const canvas = html("canvas", { width: size, height: size });
  canvas.getContext("2d").putImageData(image, 0, 0);
  const side = WIDTH / 2 - MARGIN;
  const named = size <= MOST_NAMED_LINKS ? names : [];
  return [
    chart(
      WIDTH / 2, side + 2, "The gains over the noise",
      svg("image", { href: canvas.toDataURL(), x: MARGIN, width: side, height: side }),
      svg("rect", { x: MARGIN, width: side, height: side, class: "outline" }),
      ...named.map((name, link) => text(MARGIN - 6, ((link + 0.5) * side) / size, shortened(name), "end")),
    ),
    html("figcaption", { class: "hint" }, `A row for each destination, and a column for each source. White is the noise, and the darkest is ${top.toFixed(0)} dB over it.`),
  ];
}

export function layoutPicture({ sources, destinations }, names) {
  const ends = [...sources, ...destinations];
  const [left, bottom] = [0, 1].map((axis) => Math.min(...ends.map((end) => end[axis])));
  const span = Math.max(1, ...ends.flatMap(([x, y]) => [x - left, y - bottom]));
  const side = WIDTH / 2;
  const scale = (side - 60) / span;
  const height = 60 + scale * Math.max(...ends.map(([, y]) => y - bottom));
  const placed = ([x, y]) => [30 + (x - left) * scale, height - 30 - (y - bottom) * scale];
  const links = names.map((name, link) => {
    const [[x1, y1], [x2, y2]] = [placed(sources[link]), placed(destinations[link])];
    return svg(
      "g", { class: "link" }, svg("title", {}, name),
      svg("line", { x1, y1, x2, y2 }),
      svg("circle", { cx: x1, cy: y1, r: 3.5, class: "source" }),
      svg("circle", { cx: x2, cy: y2, r: 3.5 }),
      names.length <= MOST_NAMED_LINKS ? text(x1, y1 + 13, shortened(name)) : "",
    );
  });
  return [
    chart(side, height, "The links' positions", ...links),
    html("figcaption", { class: "hint" }, `Each link runs from a filled source to a hollow destination. They span ${span.toFixed(0)} m.`),
  ];
}

export function schedulePicture(plan, names) {
  const row = Math.min(20, 420 / names.length);
  const height = row * names.length;
  let x = MARGIN;
  const blocks = plan.blocks.map((block) => {
    const width = block.share * (WIDTH - MARGIN - 1);
    const time = plan.frame ? `${block.slots} of ${plan.frame.slots} slots` : `${(100 * block.share).toFixed(1)}%`;
    const kind = block.dimensions > 1 ? `aligned in ${block.dimensions} dimensions` : "a slot";
    const cells = block.links.map((link, place) => {
      const power = block.precoders[place].flat().reduce((sum, entry) => sum + entry ** 2, 0) / block.dimensions;
      const opacity = 1 - 0.85 * Math.min(1, (10 * Math.log10(power)) / FAINTEST_POWER_DB);
      return svg("rect", { x, y: link * row, width, height: row * 0.9, opacity });
    });
    const caption = width > 60 ? text(x + width / 2, height + 11, time + (block.dimensions > 1 && width > 140 ? ", aligned" : "")) : "";
    const edge = svg("line", { x1: x, x2: x, y1: 0, y2: height });
    x += width;
    return svg("g", { class: block.dimensions > 1 ? "block aligned" : "block" }, svg("title", {}, `${time}: ${kind}`), ...cells, edge, caption);
  });
  const named = names.length <= MOST_NAMED_LINKS ? names : [];
  const labels = named.map((name, link) => text(MARGIN - 6, (link + 0.45) * row, shortened(name), "end"));
  return chart(WIDTH, height + 22, "The schedule", ...blocks, ...labels);
}

export function ratesPicture(plan, names) {
  const height = 180;
  const shown = Object.keys(METHODS).filter((key) => resultOf(plan, key));
  const top = 1.05 * Math.max(...shown.flatMap((key) => resultOf(plan, key).rates));
  const step = (WIDTH - MARGIN) / names.length;
  const y = (rate) => 8 + height * (1 - rate / top);
  const gap = Number((top / 4).toPrecision(1));
  const ticks = range(Math.floor(top / gap) + 1).flatMap((tick) => {
    const rate = Number((gap * tick).toPrecision(2));
    return [svg("line", { x1: MARGIN, x2: WIDTH, y1: y(rate), y2: y(rate) }), text(MARGIN - 6, y(rate), String(rate), "end")];
  });
  const links = names.map((name, link) => {
    const x = MARGIN + (link + 0.5) * step;
    const told = shown.map((key) => `${METHODS[key].name}: ${bits(resultOf(plan, key).rates[link])}`);
    const signs = shown.slice(1).map((key, place) =>
      svg("text", { x: x + (place - 1.5) * step * 0.16, y: y(resultOf(plan, key).rates[link]), fill: colorOf(key), "font-size": Math.max(5, Math.min(14, step)), "text-anchor": "middle" }, METHODS[key].sign),
    );
    const bar = svg("rect", { x: x - 0.4 * step, y: y(plan.rates[link]), width: 0.8 * step, height: y(0) - y(plan.rates[link]), fill: colorOf("plan"), opacity: 0.35 });
    const label = names.length <= MOST_NAMED_LINKS ? text(x, height + 20, name.slice(0, Math.max(2, step / 7))) : "";
    return svg("g", { class: "rate" }, svg("title", {}, [name, ...told].join("\n")), bar, ...signs, label);
  });
  return chart(WIDTH, height + 30, "Each link's rate, beside the baselines", ...ticks, ...links);
}

// The table is also the legend of the rates' picture.
export function methodRows(plan, valueName) {
  const rows = Object.entries(METHODS).map(([key, { name, sign }]) => {
    const result = resultOf(plan, key);
    const mark = html("span", { "aria-hidden": "true" }, `${sign} `);
    mark.style.color = colorOf(key);
    const share = result && plan.value ? `${((100 * result.value) / plan.value).toFixed(0)}%` : "";
    return html("tr", {}, html("th", { scope: "row" }, mark, name), html("td", {}, result ? bits(result.value) : "no time to run it"), html("td", {}, share));
  });
  return [html("tr", {}, ...["Method", valueName, "Of this plan"].map((title) => html("th", { scope: "col" }, title))), ...rows];
}
