// The selected train: why it differs, and its stops, planned against published.

import { getTrain, reasonOf } from "../daemon.js";
import { byId, element } from "../dom.js";
import { formatDelay } from "../words.js";

let latestRequest = 0;

export async function showTrain(train) {
  const request = ++latestRequest;
  if (train === null) {
    byId("train").hidden = true;
    return;
  }
  const { title, why, calls } = await look(train);
  if (request !== latestRequest) return;
  byId("train-title").textContent = title;
  byId("train-why").replaceChildren(...why.map((text) => element("li", {}, text)));
  byId("calls").replaceChildren(...calls.map(row));
  byId("train").hidden = false;
}

async function look(train) {
  try {
    const [view, explanation] = await Promise.all([getTrain(train), getTrain(train, "/explanation")]);
    const why = explanation.chain.length ? explanation.chain.map((cause) => cause.text) : [explanation.text];
    return { title: `Train ${train}, ${view.state.replace("_", " ")}`, why, calls: view.calls };
  } catch (error) {
    return { title: `Train ${train}`, why: [reasonOf(error)], calls: [] };
  }
}

function row({ marker, published, planned, delay, track = [], published_track: booked = [] }) {
  const taken = booked.length ? track.filter((resource) => !booked.includes(resource)) : [];
  const moved = taken.length > 0 && element("small", { class: "late" }, `on ${taken.join(", ")}`);
  const times = (span, style) =>
    ["entry", "exit"].map((point) => element("td", { class: style(point) }, span?.[point] ?? "–"));
  return element(
    "tr",
    {},
    element("th", { scope: "row" }, marker, moved),
    ...times(published, () => "quiet"),
    ...times(planned, (point) => planned?.[point] !== published?.[point] && "late"),
    element("td", { class: "late" }, formatDelay(delay)),
  );
}
