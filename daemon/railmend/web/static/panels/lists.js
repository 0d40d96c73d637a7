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

export function showChanges(changes, traces, selected, select) {
  const item = ({ train, content }) => {
    const button = { "data-key": train, "aria-pressed": String(train === selected), onclick: () => select(train) };
    return element("li", {}, element("button", button, ...content));
  };
  byId("change-count").textContent = changes.length;
  refill(byId("changes"), described(changes, traces).map(item));
}

/** Each changed train with its note on the diagram and its chief cause. Those that matter most come first. */
export function described(changes, traces) {
  const causes = new Map(changes.map(({ train, cause }) => [train, cause.text]));
  return traces.toReversed().map(({ train, note }) => {
    const cause = causes.get(train) ?? "";
    const why = cause.startsWith(`${train} `) ? cause.slice(train.length + 1) : cause;
    const content = [element("strong", {}, train), " ", element("span", { class: "late" }, note), " "];
    return { train, content: [...content, element("span", { class: "quiet" }, why)] };
  });
}
