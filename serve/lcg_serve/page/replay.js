// A policy's episode as frames: each step assigns or defers, and then the rules roll back.

import { range } from "./dom.js";
import { numbered } from "./palette.js";
import { counted } from "./wording.js";

const RULES = {
  coloring: "neighbours share a colour",
  local_coloring: "neighbours share a colour, or a receiver sees too many",
  rank_reduction: "a receiver cannot decode",
};

// Choices are 0 for deferred, or 1 + a candidate. The final ones get the first letters, as in the result.
export function framesOf({ steps, task, vectors, kept }, precoders) {
  const final = steps.at(-1).choices;
  const { items } = numbered([final, ...steps.map((step) => step.actions.filter(Boolean))]);
  const owners = precoders.flatMap((own, v) => own.map(() => v));
  const byMessage = (choices) => {
    const held = precoders.map(() => []);
    choices.forEach((choice, i) => held[owners[i]].push(choice ? items.indexOf(choice) : null));
    return held;
  };
  const unit = precoders.some((own) => own.length > 1) ? "stream" : "message";
  let before = final.map(() => 0);
  const frames = [{ held: byMessage(before), caption: `At the start, every ${unit} is deferred.` }];
  steps.forEach(({ actions, choices }, t) => {
    const tried = before.map((choice, i) => choice || actions[i]);
    const undone = range(tried.length).filter((i) => tried[i] && !choices[i]);
    const [assigned, deferred] = [actions.filter(Boolean).length, tried.filter((choice) => !choice).length];
    const step = `Step ${t + 1} of ${steps.length}:`;
    const failed = undone.map((i) => owners[i]);
    const act = kept && t === 0 ? `keep ${counted(assigned, unit)} from the scheme before` : `assign ${counted(assigned, unit)}`;
    frames.push({ held: byMessage(tried), failed, caption: `${step} ${act}, defer ${deferred}.` });
    if (undone.length) {
      frames.push({ held: byMessage(choices), failed, caption: `${step} roll back ${undone.length}, as ${RULES[task]}.` });
    }
    before = choices;
  });
  frames.at(-1).caption += " Nothing is left deferred.";
  return { frames, legend: items.map((choice) => (vectors ? `[${vectors[choice - 1].join(" ")}]` : `colour ${choice - 1}`)) };
}
