// The witness view as a whole: it holds the selection and the filter, and keeps its parts in step with them.

import type { FromView, Move, ToView } from "../protocol.ts";
import { matching } from "../witness/filter.ts";
import { Rows } from "../witness/rows.ts";
import { Run } from "../witness/run.ts";
import { Chart } from "./chart.ts";
import { Controls, moveForKey } from "./controls.ts";
import { Deadlock } from "./deadlock.ts";
import { drawDetail } from "./detail.ts";
import { html, pixels } from "./dom.ts";
import { FilterBar } from "./filter-bar.ts";
import { Heading } from "./heading.ts";

/** Whether Enter activates it. */
function isControl(target: EventTarget | null): boolean {
  return target instanceof Element && target.matches("button, summary");
}

export class Page {
  readonly #send: (message: FromView) => void;
  readonly #detail = html("section", "detail");
  readonly #heading: Heading;
  readonly #filterBar: FilterBar;
  readonly #chart: Chart;
  readonly #controls: Controls;
  readonly #deadlock: Deadlock;
  #run?: Run;
  #source: string[] = [];
  #selected = 0;
  /** The steps that pass the filter. */
  #matches = new Rows([]);
  /** Those, and the selected step if a jump has led to one that does not. */
  #rows = this.#matches;

  constructor(send: (message: FromView) => void) {
    this.#send = send;
    this.#heading = new Heading(send);
    this.#filterBar = new FilterBar(this.#filterChanged);
    this.#chart = new Chart(this.#select, () => {
      send({ type: "edit" });
    });
    this.#controls = new Controls(this.#move, this.#select);
    this.#deadlock = new Deadlock((waiter) => {
      send({ type: "visit", waiter });
    });
    const parts = [this.#heading, this.#controls, this.#filterBar, this.#chart, this.#deadlock];
    document.body.append(...parts.map(({ element }) => element), this.#detail);
    document.addEventListener("keydown", this.#keyPressed);
    window.addEventListener("focus", () => {
      if (document.activeElement === document.body) this.#chart.focus();
    });
  }

  receive(message: ToView): void {
    switch (message.type) {
      case "witness":
        this.#run = new Run(message.witness);
        this.#source = message.source;
        this.#selected = message.selected;
        this.#detail.style.minHeight = "";
        this.#heading.describe(this.#run, this.#source);
        this.#filterBar.offer(this.#run);
        this.#deadlock.show(this.#run);
        this.#matches = new Rows(matching(this.#run, this.#filterBar.filter));
        this.#rows = this.#matches.with(this.#selected);
        this.#draw(this.#run);
        break;
      case "standing":
        this.#heading.stand(message.standing);
        break;
      case "move":
        this.#move(message.move);
        break;
      case "unfilter":
        this.#filterBar.clear();
        break;
    }
  }

  #draw(run: Run): void {
    const hadFocus = this.#detail.contains(document.activeElement);
    this.#detail.replaceChildren(...drawDetail(run, this.#selected, this.#source, this.#select));
    // It never shrinks within a run, so that the chart does not move up and down from one step to the next.
    this.#detail.style.minHeight = `min(30vh, ${pixels(this.#detail.offsetHeight)})`;
    this.#detail.querySelector(".changed, .seen")?.scrollIntoView({ block: "nearest" });
    this.#filterBar.showHidden(run.length - this.#rows.steps.length);
    this.#controls.show(run, this.#selected, this.#matches);
    this.#chart.show(run, this.#rows, this.#selected);
    if (hadFocus) this.#chart.focus();
  }

  readonly #filterChanged = (): void => {
    if (!this.#run) return;
    this.#rows = this.#matches = new Rows(matching(this.#run, this.#filterBar.filter));
    const nearest = this.#matches.offset(this.#selected, 0) ?? this.#selected;
    if (nearest === this.#selected) this.#draw(this.#run);
    else this.#select(nearest);
  };

  readonly #select = (step?: number): void => {
    if (!this.#run || step === undefined) return;
    this.#selected = step;
    this.#rows = this.#matches.with(step);
    this.#draw(this.#run);
    this.#send({ type: "select", step });
  };

  readonly #move = (move: Move): void => {
    this.#select(this.#run?.target(this.#selected, move, this.#matches));
  };

  readonly #keyPressed = (event: KeyboardEvent): void => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (this.#isInFilterField(event) ? this.#leaveField(event) : this.#obey(event)) event.preventDefault();
  };

  #isInFilterField({ target }: KeyboardEvent): boolean {
    return target instanceof Element && target.matches(".filter :is(input, select)");
  }

  /** Every other key is the field's own. */
  #leaveField({ key, target }: KeyboardEvent): boolean {
    if (key === "Escape") this.#filterBar.clear();
    else if (key !== "Enter" || target instanceof HTMLSelectElement) return false;
    this.#chart.focus();
    return true;
  }

  /** Tells whether the key means anything. */
  #obey(event: KeyboardEvent): boolean {
    const move = moveForKey(event);
    const step = this.#run?.witness.steps[this.#selected];
    if (move) this.#move(move);
    else if (event.key === "PageDown") this.#select(this.#rows.offset(this.#selected, this.#chart.rowsInSight));
    else if (event.key === "PageUp") this.#select(this.#rows.offset(this.#selected, -this.#chart.rowsInSight));
    else if (event.key === "Enter" && !isControl(event.target)) this.#send({ type: "edit" });
    else if (event.key === "/") this.#filterBar.focus();
    else if (event.key === "t" && step) this.#filterBar.toggle("thread", String(step.thread));
    else if (event.key === "v") this.#filterBar.toggle("variable", step?.variable ?? "");
    else if (event.key === "Escape") this.#filterBar.clear();
    else return false;
    return true;
  }
}
