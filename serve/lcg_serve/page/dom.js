// Elements are built from nodes and strings, never from markup, so a user's label stays text.

export const byId = (id) => document.getElementById(id);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== undefined) node.setAttribute(name, value);
  }
  for (const child of children.flat()) node.append(child);
  return node;
}

export const html = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const drawnFrom = new Map();

// Fills an element with what `build` returns, unless `sources` are those of the last time. The focus stays where it was.
export function redraw(id, sources, build) {
  if (drawnFrom.get(id)?.every((source, i) => source === sources[i])) return;
  drawnFrom.set(id, sources);
  const focused = byId(id).contains(document.activeElement) && document.activeElement.id;
  byId(id).replaceChildren(filled(new DocumentFragment(), {}, build()));
  if (focused) byId(focused)?.focus({ preventScroll: true });
}

// Returns the attributes of an item in a group that is one tab stop. `neighbor` gives the id that a key moves to.
export const roving = (group, isFirst, neighbor) => ({
  tabindex: isFirst ? 0 : -1,
  onfocus({ currentTarget }) {
    byId(group).querySelector("[tabindex='0']").tabIndex = -1;
    currentTarget.tabIndex = 0;
  },
  onkeydown(event) {
    const move = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] }[event.key];
    if (move) byId(neighbor(...move))?.focus();
    else if (event.key === "Enter" || event.key === " ") event.currentTarget.dispatchEvent(new Event("click"));
    else return;
    event.preventDefault();
  },
});

export const figureList = (figures) =>
  figures.map(([name, figure, remark]) => html("div", {}, html("dt", {}, name), html("dd", {}, figure, html("small", {}, remark))));

export const range = (count) => [...Array(count).keys()];
