// The tables of the plan page: one of the methods, one of the sources, and one with a row for each link.

import { html, range } from "./dom.js";
import { channelOf, methodsOf, sourceOf, trafficOf, unitOf } from "./plan-terms.js";
import { listed, percent, rounded } from "./wording.js";

const LONGEST_BAR_REM = 4;

const headings = (titles) => html("tr", {}, titles.map((title) => html("th", { scope: "col" }, title)));

// This table is also the legend of the rates' picture.
export function methodRows(plan, valueName) {
  const rows = methodsOf(plan).map(({ name, sign, color, value }) => {
    const mark = html("span", { "aria-hidden": "true" }, `${sign} `);
    mark.style.color = color;
    return html("tr", {}, html("th", { scope: "row" }, mark, name), html("td", {}, rounded(value)), html("td", {}, plan.value ? percent(value / plan.value, 0) : ""));
  });
  return [html("tbody", {}, headings(["Method", valueName, "Of this plan"]), rows)];
}

export function sourceRows(plan, { clients, sources }) {
  const [time, served] = [sources.map(() => 0), sources.map(() => new Set())];
  for (const { links, share } of plan.blocks) {
    for (const source of new Set(links.map((link) => sourceOf(plan, link)))) time[source] += share;
    for (const link of links) served[sourceOf(plan, link)].add(link);
  }
  const row = (source) => {
    const names = [...served[source]].sort((a, b) => a - b).map((link) => clients[link]);
    const cells = [String(channelOf(plan, source)), percent(time[source], 0), listed(names) || "none"];
    return html("tr", {}, html("th", { scope: "row" }, sources[source]), cells.map((text) => html("td", {}, text)));
  };
  return [html("tbody", {}, headings(["Source", "Channel", "Time on", "Clients"]), range(sources.length).map(row))];
}

export function linkColumns(answer, { clients, sources, isPaired }) {
  const [plan, traffic] = [answer.result, trafficOf(answer)];
  const numbers = (title, value, written = rounded) => ({ title, value, show: (link) => written(value(link)) });
  const highest = Math.max(...plan.rates) || 1;
  const withBar = (rate) => {
    const bar = html("span", { class: "bar" });
    bar.style.width = `${(LONGEST_BAR_REM * rate) / highest}rem`;
    return [html("span", { class: "figure" }, rounded(rate)), bar];
  };
  const time = clients.map(() => 0);
  for (const { links, share } of plan.blocks) for (const link of links) time[link] += share;
  const asked = [traffic].flat();
  const isLeftOut = (link) => plan.left_out?.includes(link);
  const remark = (link) => (isLeftOut(link) ? "left out" : plan.bottleneck?.clients.includes(link) ? "bottleneck" : "");
  return [
    { title: isPaired ? "Link" : "Client", searched: true, value: (link) => clients[link] },
    numbers(`Rate, ${unitOf(plan)}`, (link) => plan.rates[link], withBar),
    traffic !== null && numbers("Traffic", (link) => asked[link] ?? asked[0]),
    !isPaired && { title: "Source", searched: true, value: (link) => (isLeftOut(link) ? "" : sources[sourceOf(plan, link)]) },
    plan.channel?.some(Boolean) && numbers("Channel", (link) => channelOf(plan, sourceOf(plan, link))),
    numbers("Air time", (link) => time[link], percent),
    (plan.left_out?.length || plan.bottleneck) && { title: "Remark", searched: true, value: remark },
    ...methodsOf(plan).slice(1).map(({ name, rates }) => numbers(name, (link) => rates[link])),
  ].filter(Boolean);
}
