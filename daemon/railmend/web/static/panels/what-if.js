// Every event, a withdrawal too, is first tried out and drawn. Only then can it be applied.

import { Refusal, post, reasonOf } from "../daemon.js";
import { byId, element } from "../dom.js";
import { askForToken } from "../link.js";
import { counted, formatCost } from "../words.js";
import { clearForm } from "./form.js";
import { described } from "./lists.js";

/** With an id of its own, an event that is applied twice after a lost answer counts once. */
const madeUpId = (type) => `${type}-${crypto.getRandomValues(new Uint32Array(1))[0].toString(36)}`;

export class WhatIf {
  #page;
  #pending = null;

  /** `page` gives the `graph` and the corridor's `choice()`, can `reveal(train)`, and is told when one is `applied()`. */
  constructor(page) {
    this.#page = page;
    byId("apply").addEventListener("click", () => this.#apply());
    byId("discard").addEventListener("click", () => this.#leave());
    byId("what-if").addEventListener("keydown", ({ key }) => key === "Escape" && this.#leave());
    byId("other-token").addEventListener("click", () => askForToken("").then(() => this.repeat()));
  }

  preview(event, title = "If applied") {
    this.#pending = { event: { ...event, id: madeUpId(event.type) }, title };
    return this.#try(true);
  }

  withdraw({ id, text }) {
    return this.preview({ type: "clear", event: id }, `Without “${text}”`);
  }

  /** Try the same event again, as on another corridor. */
  repeat() {
    if (!this.#pending) return;
    this.#pending = { ...this.#pending, basedOn: undefined };
    this.#try(false);
  }

  discard() {
    if (!this.#pending) return;
    this.#pending = null;
    this.#draw(null);
    byId("what-if").hidden = true;
  }

  /** A preview is not worked out again by itself, which would keep the solver busy, but it says that it is old. */
  noteVersion(version) {
    if (!(this.#pending?.basedOn < version)) return;
    this.#pending.basedOn = undefined;
    byId("outcome").append(element("p", { class: "late" }, "The plan has changed since this preview."));
  }

  async #try(isNew) {
    const { graph, choice, reveal } = this.#page;
    const pending = this.#pending;
    this.#show("waiting", "Working it out…");
    try {
      const ask = () => post("page/what-if", pending.event, choice());
      let result = await ask();
      const subject = pending.event.train ?? result.overlay.changed.at(-1)?.train;
      const isSeen = result.overlay.changed.some((trace) => trace.along && trace.train === subject);
      const elsewhere = isNew && subject !== undefined && !isSeen && !ownArea(result, pending.event);
      if (pending === this.#pending && elsewhere && (await reveal(subject))) result = await ask();
      if (pending !== this.#pending) return;
      pending.basedOn = result.answer.based_on;
      this.#draw(result.overlay);
      this.#show("ready", ...outcome(pending.title, result));
      if (!isNew) return;
      const area = ownArea(result, pending.event);
      if (area) graph.panToTime(area.start);
      else graph.panTo(subject);
      byId("apply").focus();
    } catch (error) {
      if (pending !== this.#pending) return;
      this.#draw(null);
      this.#refuse(error, "refused");
    }
  }

  async #apply() {
    const pending = this.#pending;
    pending.basedOn = undefined;
    this.#show("waiting", "Applying…");
    try {
      await post("events", pending.event);
      this.#page.applied();
      if (pending !== this.#pending) return;
      if (pending.event.type !== "clear") clearForm();
      this.#leave();
    } catch (error) {
      if (pending === this.#pending) this.#refuse(error, error instanceof Refusal && error.status < 429 ? "refused" : "ready");
    }
  }

  #refuse(error, state) {
    const conflict = (error.conflict ?? []).map((demand) => element("li", {}, demand.text));
    const lead = error instanceof Refusal ? "Refused: " : "Not confirmed: ";
    this.#show(state, element("strong", {}, lead), reasonOf(error), conflict.length ? element("ul", {}, ...conflict) : "");
    byId("other-token").hidden = ![401, 403].includes(error.status);
  }

  #leave() {
    this.discard();
    byId("event-type").focus();
  }

  #draw(overlay) {
    if (this.#page.graph.frame) this.#page.graph.showPreview(overlay);
    byId("previewing").hidden = !overlay;
  }

  #show(state, ...content) {
    const panel = byId("what-if");
    panel.hidden = false;
    panel.className = state;
    byId("apply").hidden = state !== "ready";
    byId("other-token").hidden = true;
    byId("outcome").replaceChildren(...content);
    panel.scrollIntoView({ block: "nearest" });
  }
}

const ownArea = ({ overlay }, event) => overlay.areas.find((area) => area.event === event.id);

function outcome(title, { answer, overlay, cost_before: before }) {
  const proof = answer.status === "optimal" ? "optimal" : `bound ${formatCost(answer.bound)}`;
  const figures = `cost ${formatCost(before)} → ${formatCost(answer.cost)} (${proof})`;
  const items = [
    ...described(answer.changes, overlay.changed).map(({ content }) => element("li", {}, ...content)),
    ...answer.advice.map((advice) => element("li", { class: "quiet" }, advice.text)),
  ];
  return [
    element("strong", {}, `${title}: `),
    `${figures}, ${counted(answer.changes.length, "train")} changed`,
    element("ul", {}, ...items),
  ];
}
