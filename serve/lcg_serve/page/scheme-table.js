// The columns of the solving page's table, which has a row for each message.

import { html } from "./dom.js";
import { arcsOf, isPaired, nameOf, receiverNames, receiversOf } from "./network.js";
import { chip } from "./palette.js";
import { listed } from "./wording.js";

const gcd = (a, b) => (b ? gcd(b, a % b) : a);
const fraction = (top, bottom) => (top % bottom ? `${top / gcd(top, bottom)}/${bottom / gcd(top, bottom)}` : String(top / bottom));

export const vectorText = (vector) => `[${vector.join(" ")}]`;

// `held` has the palette numbers of each message's vectors.
export function schemeColumns(network, { precoders, dimensions }, held) {
  const [heard, hearing] = [precoders.map(() => []), precoders.map(() => [])];
  for (const [u, v] of arcsOf(network)) {
    heard[v].push(u);
    hearing[u].push(v);
  }
  const others = (title, lists) => ({
    title,
    value: (v) => lists[v].length,
    show: (v) => listed(lists[v].map((u) => nameOf(network, u))) || "none",
  });
  const names = receiverNames(network);
  const wantedBy = { title: "Wanted by", searched: true, value: (v) => receiversOf(network, v).map((j) => names[j]).join(", ") };
  return [
    { title: "Message", searched: true, value: (v) => nameOf(network, v) },
    { title: "DoF", value: (v) => precoders[v].length, show: (v) => fraction(precoders[v].length, dimensions) },
    {
      title: "Precoders",
      value: (v) => held[v].join(" "),
      show: (v) => precoders[v].map((vector, k) => html("div", {}, chip(held[v][k]), html("code", {}, vectorText(vector)))),
    },
    ...(isPaired(network) ? [] : [wantedBy]),
    others("Hears", heard),
    others("Heard by", hearing),
  ];
}
