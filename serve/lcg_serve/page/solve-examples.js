import { range } from "./dom.js";
import { fromArcs } from "./network.js";

const ring = (messages, steps) => range(messages).flatMap((v) => steps.map((step) => [v, (v + step) % messages]));
const unicast = (messages, arcs) => ({ input: fromArcs({ messages, arcs }) });

// Two receivers want the first message.
const GROUPCAST = [
  { wants: [0], hears: [2] },
  { wants: [1], hears: [] },
  { wants: [2], hears: [0] },
  { wants: [0], hears: [1] },
];

export const EXAMPLES = {
  "Subspace alignment": unicast(4, [...ring(3, [1]), [0, 3], [1, 3], [2, 3]]),
  "One-to-one alignment": unicast(5, ring(5, [1])),
  "Two streams on a ring": unicast(5, ring(5, [1, 4])),
  "Seven links, each heard by three": unicast(7, ring(7, [1, 2, 3])),
  "Groupcast with weights": { input: { messages: 3, receivers: GROUPCAST }, given: { weights: [1, 2, 1] } },
};
