// The events in force and the changed trains.

import { byId, element, refill } from "../dom.js";

export function showEvents(events, withdraw) {
  const item = (event) =>
    element(
      "li",
      {},
      element("time", { class: "quiet" }, event.at.slice(0, -3)),
      element("span", { title: event.id }, event.text),
      element(
        "button",
        { "data-key": event.id, "aria-label": `Withdraw: ${event.text}`, onclick: () => withdraw(event) },
        "Withdraw",
      ),
    );
  byId("event-count").textContent = events.length;
  refill(byId("events"), events.toReversed().map(item));
}

/** The train that is latest most recently comes first, since a long day's early changes are history. */
export function showChanges(changes, traces, selected, select) {
  const traceOf = new Map(traces.map((trace) => [trace.train, trace]));
  const peak = ({ train }) => traceOf.get(train)?.peak ?? Number.MAX_SAFE_INTEGER;
  const item = (change) => {
    const { train } = change;
    const button = { "data-key": train, "aria-pressed": String(train === selected), onclick: () => select(train) };
    return element("li", {}, element("button", button, ...describe(change, traceOf.get(train))));
  };
  byId("change-count").textContent = changes.length;
  refill(byId("changes"), changes.toSorted((one, other) => peak(other) - peak(one)).map(item));
}

/** The train, its note on the diagram, and what happened to it and why. */
export const describe = (change, trace) => [
  element("strong", {}, change.train),
  " ",
  element("span", { class: "late" }, trace?.note),
  " ",
  element("span", { class: "why" }, change.text),
];
