// The scrolling chart. Only what is in sight exists in the page, so its cost does not grow with the run.

import { Geometry, ROW, type Viewport } from "../witness/geometry.ts";
import type { Rows } from "../witness/rows.ts";
import type { Run } from "../witness/run.ts";
import { html, pixels } from "./dom.ts";
import { drawLines } from "./lines.ts";
import { drawRows, rowId } from "./rows.ts";
import { drawTree } from "./tree.ts";

/** Room for a step's number and its line. */
const GUTTER = 76;

export class Chart {
  readonly #head = html("div", "head");
  readonly #frame = html("div", "frame");
  readonly #extent = html("div", "extent", this.#frame);
  readonly #scroller = html("div", "scroller", this.#extent);
  readonly #ruler = html("span", "ruler", "0".repeat(100));
  readonly element = html("section", "chart", this.#head, this.#scroller, this.#ruler);
  readonly #select: (step: number) => void;
  #shown?: { run: Run; geometry: Geometry; selected: number };
  #drawnAt = { left: 0, top: 0 };

  constructor(select: (step: number) => void, edit: () => void) {
    this.#select = select;
    this.element.style.setProperty("--gutter", pixels(GUTTER));
    this.element.style.setProperty("--row", pixels(ROW));
    this.#scroller.tabIndex = 0;
    this.#scroller.role = "listbox";
    this.#scroller.ariaLabel = "Steps of the run";
    this.#scroller.addEventListener("scroll", () => {
      this.#scrolled();
    });
    this.#frame.addEventListener("mousedown", (event) => {
      this.#pressed(event, edit);
    });
    new ResizeObserver(() => {
      if (this.#shown) this.#layOut(this.#shown.run, this.#shown.geometry.rows, this.#shown.selected);
      this.#draw();
    }).observe(this.#scroller);
  }

  get rowsInSight(): number {
    return Math.max(1, Math.floor(this.#scroller.clientHeight / ROW));
  }

  focus(): void {
    this.#scroller.focus();
  }

  show(run: Run, rows: Rows, selected: number): void {
    const shown = this.#shown?.geometry.rows === rows ? this.#shown : this.#layOut(run, rows, selected);
    shown.selected = selected;
    this.#scroller.scrollTo(shown.geometry.reveal(selected, this.#viewport()));
    this.#draw();
  }

  #layOut(run: Run, rows: Rows, selected: number) {
    const geometry = new Geometry(run, this.#viewport().width, this.#ruler.offsetWidth / 100, rows);
    this.#extent.style.width = pixels(GUTTER + geometry.width);
    this.#extent.style.height = pixels(geometry.height);
    this.#shown = { run, geometry, selected };
    return this.#shown;
  }

  #viewport(): Viewport {
    const { scrollLeft, scrollTop, clientWidth, clientHeight } = this.#scroller;
    return { left: scrollLeft, top: scrollTop, width: Math.max(0, clientWidth - GUTTER), height: clientHeight };
  }

  /** Rows are drawn afresh all the time, so a press is placed by its height and not by its target. */
  #pressed(event: MouseEvent, edit: () => void): void {
    const y = event.clientY - this.#scroller.getBoundingClientRect().top + this.#scroller.scrollTop;
    const step = this.#shown?.geometry.rows.steps[Math.floor(y / ROW)];
    if (event.button !== 0 || step === undefined) return;
    event.preventDefault();
    this.focus();
    if (event.detail === 2) edit();
    else this.#select(step);
  }

  /** Scrolling down a wide run carries the view sideways with it, once the steps have left. */
  #scrolled(): void {
    const view = this.#viewport();
    if (!this.#shown || (view.left === this.#drawnAt.left && view.top === this.#drawnAt.top)) return;
    const { geometry } = this.#shown;
    const { steps } = geometry.sight(view);
    const half = Math.floor((steps.length - 1) / 2);
    const [middle, around] = [steps[half], [half - 2, half, half + 2].flatMap((row) => steps[row] ?? [])];
    if (
      middle !== undefined &&
      view.left === this.#drawnAt.left &&
      around.every((step) => geometry.beyond(step, view))
    ) {
      this.#scroller.scrollLeft = geometry.centre(middle, view);
    }
    this.#draw();
  }

  #draw(): void {
    if (!this.#shown) return;
    const view = this.#viewport();
    const scene = { ...this.#shown, view, sight: this.#shown.geometry.sight(view) };
    this.#drawnAt = view;
    this.#frame.style.width = pixels(GUTTER + view.width);
    this.#frame.style.height = pixels(Math.min(view.height, scene.geometry.height));
    this.#head.replaceChildren(...drawTree(scene, GUTTER, this.#select));
    this.#frame.replaceChildren(drawLines(scene), ...drawRows(scene, GUTTER));
    this.#scroller.setAttribute("aria-activedescendant", rowId(scene.selected));
  }
}
