// The end of a deadlock: the circle, if there is one, and who waits where and for whom.

import { circleThrough } from "../witness/circle.ts";
import type { Run } from "../witness/run.ts";
import { count } from "../words.ts";
import { drawCircle } from "./circle.ts";
import { button, classes, html } from "./dom.ts";
import { hue } from "./scene.ts";

export class Deadlock {
  readonly element = html("details", "deadlock");
  readonly #visit: (waiter: number) => void;

  constructor(visit: (waiter: number) => void) {
    this.#visit = visit;
    this.element.open = true;
    this.element.hidden = true;
  }

  show(run: Run): void {
    const { waiters } = run;
    this.element.hidden = waiters.length === 0;
    const blamed = waiters.filter(({ waiter }) => waiter.blamed).length;
    const others = waiters.length > blamed ? `, and ${waiters.length - blamed} more waiting but not to blame` : "";
    const failing = waiters.findIndex(({ lane }) => lane === run.at(run.length - 1).lane);
    const circle = circleThrough(run.witness.waiting ?? [], failing).flatMap((place) => waiters[place] ?? []);
    const list = html("ul", "", ...waiters.map((it, place) => this.#entry(it, place)));
    this.element.replaceChildren(
      html("summary", "", `At the end: ${count(blamed, "thread")} deadlocked${others}`),
      html("div", "", ...(circle.length > 0 ? [drawCircle(circle)] : []), list),
    );
  }

  #entry({ waiter, lane }: Run["waiters"][number], place: number): HTMLElement {
    const words = waiter.text.split("`").map((part, index) => (index % 2 ? html("code", "", part) : part));
    const line = button("link", "Show where it waits", this.#visit.bind(undefined, place), `line ${waiter.line}`);
    const sentence = html("span", "", html("b", `who ${hue(lane)}`, lane.name), " ", ...words);
    return html("li", classes("waiter", { blamed: waiter.blamed }), line, sentence);
  }
}
