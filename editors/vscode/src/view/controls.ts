// The ways to move through a run: each is a key, and a button that names the key.

import type { Move } from "../protocol.ts";
import type { Rows } from "../witness/rows.ts";
import type { Run } from "../witness/run.ts";
import { button, html, svg } from "./dom.ts";

interface Control {
  move: Move;
  title: string;
  keys: string[];
  /** A path in a box of 16 by 16. */
  icon: string;
}

const GROUPS: Control[][] = [
  [
    { move: "first", title: "First step", keys: ["Home", "g"], icon: "M3.5 3.5h9M4 11.5l4-4 4 4" },
    { move: "previous", title: "Previous step", keys: ["ArrowUp", "k"], icon: "M4 10l4-4 4 4" },
    { move: "next", title: "Next step", keys: ["ArrowDown", "j"], icon: "M4 6l4 4 4-4" },
    { move: "last", title: "The failure, or the last step", keys: ["End", "G"], icon: "M3.5 12.5h9M4 4.5l4 4 4-4" },
  ],
  [
    {
      move: "previousOfThread",
      title: "Previous step of this thread",
      keys: ["Shift+ArrowUp", "K"],
      icon: "M4.5 6L8 2.5 11.5 6M8 3v7.5a1.75 1.75 0 1 0 .01 0",
    },
    {
      move: "nextOfThread",
      title: "Next step of this thread",
      keys: ["Shift+ArrowDown", "J"],
      icon: "M4.5 10L8 13.5 11.5 10M8 13V5.5a1.75 1.75 0 1 1 .01 0",
    },
  ],
  [
    { move: "write", title: "The write that this read saw", keys: ["w"], icon: "M6 2L3 5l3 3M3 5h7q3 0 3 3v6" },
    {
      move: "reader",
      title: "The next read that sees this value",
      keys: ["r"],
      icon: "M10 8l3 3-3 3m3-3H6q-3 0-3-3V2",
    },
  ],
];

export function moveForKey(event: KeyboardEvent): Move | undefined {
  const key = event.shiftKey && event.key.length > 1 ? `Shift+${event.key}` : event.key;
  return GROUPS.flat().find((control) => control.keys.includes(key))?.move;
}

export class Controls {
  readonly element = html("nav", "controls");
  readonly #buttons = new Map<Move, HTMLButtonElement>();
  readonly #slider = html("input", "slider");
  readonly #place = html("span", "place");

  constructor(move: (move: Move) => void, select: (step: number) => void) {
    const groups = GROUPS.map((group) => html("span", "group", ...group.map((control) => this.#button(control, move))));
    this.#slider.type = "range";
    this.#slider.ariaLabel = "Step";
    this.#slider.addEventListener("input", () => {
      select(this.#slider.valueAsNumber);
    });
    this.element.append(...groups, this.#slider, this.#place);
  }

  show(run: Run, selected: number, shown: Rows): void {
    // Not `disabled`: a button that is disabled while it has the focus swallows the keys.
    for (const [move, element] of this.#buttons)
      element.ariaDisabled = String(run.target(selected, move, shown) === undefined);
    this.#slider.max = String(run.length - 1);
    this.#slider.value = String(selected);
    this.#place.textContent = `${run.number(selected)} of ${run.number(run.length - 1)}`;
    this.#place.style.minWidth = `${2 * String(run.length).length + 4}ch`;
  }

  #button(control: Control, move: (move: Move) => void): HTMLButtonElement {
    const keys = control.keys.join(" or ").replaceAll("Arrow", "");
    const icon = svg("svg", { viewBox: "0 0 16 16" }, svg("path", { d: control.icon }));
    const onClick = () => {
      move(control.move);
    };
    const element = button("icon", `${control.title} (${keys})`, onClick, icon);
    element.ariaLabel = control.title;
    this.#buttons.set(control.move, element);
    return element;
  }
}
