// Above the chart: what the run is a run of, whether it is the current text's, and what can be done with it.

import { isFailure, type FromView, type Standing } from "../protocol.ts";
import type { Run } from "../witness/run.ts";
import { count } from "../words.ts";
import { button, html } from "./dom.ts";

export class Heading {
  readonly #title = html("h1", "");
  readonly #summary = html("p", "summary");
  readonly #standing = html("p", "standing");
  readonly element = html("header", "", html("div", "", this.#title, this.#summary, this.#standing));

  constructor(send: (message: FromView) => void) {
    const action = (type: "save" | "debug", label: string, title: string) =>
      button(`action ${type}`, title, send.bind(undefined, { type }), label);
    this.#standing.role = "status";
    this.element.append(
      action("save", "Save…", "Save this run, to replay it later"),
      action("debug", "Debug", "Replay this run in the debugger"),
    );
  }

  describe(run: Run, source: string[]): void {
    const { step, lane } = run.at(run.length - 1);
    const statement = source[step.line - 1]?.replace(/\/\/.*/, "").trim() ?? "";
    const isDeadlock = run.witness.check.kind === "deadlock";
    const fails = isDeadlock ? "deadlocks" : "fails";
    const what = isFailure(run.witness) ? `Line ${step.line} ${fails}: ` : `A run that gets to line ${step.line}: `;
    this.#title.replaceChildren(what, html("code", "", statement));
    const size = `${count(run.witness.actors ?? run.witness.threads.length, "thread")}, ${count(run.number(run.length - 1), "step")}`;
    const why = isDeadlock ? `${lane.name} ${step.text}` : step.message;
    this.#summary.textContent = why ? `${size}: ${why}` : size;
    this.#summary.title = this.#summary.textContent;
    document.body.dataset.kind = run.witness.check.kind;
  }

  stand({ state, message }: Standing): void {
    document.body.dataset.standing = state;
    this.#standing.textContent = message;
  }
}
