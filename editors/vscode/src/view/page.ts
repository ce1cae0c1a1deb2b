// The witness view as a whole: it holds the selection, and keeps its parts in step with it.

import type { FromView, Move, Standing, ToView } from "../protocol.ts";
import { Run } from "../witness/run.ts";
import { count } from "../words.ts";
import { Chart } from "./chart.ts";
import { Controls, moveForKey } from "./controls.ts";
import { drawDetail } from "./detail.ts";
import { button, html, pixels } from "./dom.ts";

export class Page {
  readonly #send: (message: FromView) => void;
  readonly #title = html("h1", "");
  readonly #summary = html("p", "summary");
  readonly #standing = html("p", "standing");
  readonly #detail = html("section", "detail");
  readonly #chart: Chart;
  readonly #controls: Controls;
  #run?: Run;
  #source: string[] = [];
  #selected = 0;

  constructor(send: (message: FromView) => void) {
    this.#send = send;
    this.#chart = new Chart(this.#select, () => {
      send({ type: "edit" });
    });
    this.#controls = new Controls(this.#move, this.#select);
    const debug = button(
      "debug",
      "Replay this run in the debugger",
      () => {
        send({ type: "debug" });
      },
      "Debug",
    );
    this.#standing.role = "status";
    const heading = html("header", "", html("div", "", this.#title, this.#summary, this.#standing), debug);
    document.body.append(heading, this.#controls.element, this.#chart.element, this.#detail);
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
        this.#describe(this.#run);
        this.#draw(this.#run);
        break;
      case "standing":
        this.#stand(message.standing);
        break;
      case "move":
        this.#move(message.move);
        break;
    }
  }

  #describe(run: Run): void {
    const { step } = run.at(run.length - 1);
    const check = this.#source[step.line - 1]?.replace(/\/\/.*/, "").trim() ?? "";
    this.#title.replaceChildren(`Line ${step.line} fails: `, html("code", "", check));
    const size = `${count(run.witness.threads.length, "thread")}, ${count(run.length, "step")}`;
    this.#summary.textContent = step.message ? `${size}: ${step.message}` : size;
    this.#summary.title = this.#summary.textContent;
  }

  #stand({ state, message }: Standing): void {
    document.body.dataset.standing = state;
    this.#standing.textContent = message;
  }

  #draw(run: Run): void {
    const hadFocus = this.#detail.contains(document.activeElement);
    this.#detail.replaceChildren(...drawDetail(run, this.#selected, this.#source, this.#select));
    // It never shrinks within a run, so that the chart does not move up and down from one step to the next.
    this.#detail.style.minHeight = `min(30vh, ${pixels(this.#detail.offsetHeight)})`;
    this.#detail.querySelector(".changed, .seen")?.scrollIntoView({ block: "nearest" });
    this.#controls.show(run, this.#selected);
    this.#chart.show(run, this.#selected);
    if (hadFocus) this.#chart.focus();
  }

  readonly #select = (step: number): void => {
    if (!this.#run) return;
    this.#selected = Math.max(0, Math.min(this.#run.length - 1, step));
    this.#draw(this.#run);
    this.#send({ type: "select", step: this.#selected });
  };

  readonly #move = (move: Move): void => {
    const target = this.#run?.target(this.#selected, move);
    if (target !== undefined) this.#select(target);
  };

  readonly #keyPressed = (event: KeyboardEvent): void => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const move = moveForKey(event);
    if (move) this.#move(move);
    else if (event.key === "PageDown") this.#select(this.#selected + this.#chart.rowsInSight);
    else if (event.key === "PageUp") this.#select(this.#selected - this.#chart.rowsInSight);
    else if (event.key === "Enter" && !(event.target instanceof HTMLButtonElement)) this.#send({ type: "edit" });
    else return;
    event.preventDefault();
  };
}
