// The fields that narrow a run to a thread, a variable or some words, and the count of what that hides.

import { variablesOf, type Filter } from "../witness/filter.ts";
import type { Run } from "../witness/run.ts";
import { count, naturalOrder } from "../words.ts";
import { button, html } from "./dom.ts";

export class FilterBar {
  readonly #text = html("input", "");
  readonly #thread = html("select", "");
  readonly #variable = html("select", "");
  readonly #hidden = html("span", "hidden-steps");
  readonly #clear = button("link", "Show every step (Escape)", this.clear.bind(this), "Show all");
  readonly element = html("search", "filter", this.#text, this.#thread, this.#variable, this.#hidden, this.#clear);
  readonly #changed: () => void;

  constructor(changed: () => void) {
    this.#changed = changed;
    this.#text.type = "search";
    this.#text.placeholder = "Search (/)";
    this.#text.ariaLabel = "Search the steps";
    this.#thread.ariaLabel = "Thread";
    this.#variable.ariaLabel = "Variable";
    this.#hidden.ariaLive = "polite";
    this.element.addEventListener("input", changed);
  }

  get filter(): Filter {
    const thread = this.#thread.value === "" ? undefined : Number(this.#thread.value);
    return { thread, variable: this.#variable.value || undefined, text: this.#text.value };
  }

  /** What was chosen stays chosen, if the new run has it too. */
  offer(run: Run): void {
    const threads = run.witness.threads.map(({ id, label }) => new Option(label, String(id)));
    const variables = variablesOf(run).sort(naturalOrder);
    refill(this.#thread, [new Option("All threads", ""), ...threads]);
    refill(this.#variable, [new Option("All variables", ""), ...variables.map((name) => new Option(name))]);
  }

  showHidden(steps: number): void {
    this.#hidden.textContent = steps > 0 ? `${count(steps, "step")} hidden` : "";
    this.#clear.hidden = steps === 0;
  }

  focus(): void {
    this.#text.focus();
    this.#text.select();
  }

  /** Keeps to this thread or variable, or stops doing so. */
  toggle(part: "thread" | "variable", value: string): void {
    const list = part === "thread" ? this.#thread : this.#variable;
    list.value = list.value === value ? "" : value;
    this.#changed();
  }

  clear(): void {
    this.#text.value = this.#thread.value = this.#variable.value = "";
    this.#changed();
  }
}

function refill(list: HTMLSelectElement, options: HTMLOptionElement[]): void {
  const chosen = list.selectedOptions[0]?.text;
  list.replaceChildren(...options);
  list.value = options.find(({ text }) => text === chosen)?.value ?? "";
}
