// A row for each step in sight: its number, its line, and its caption.

import { CAPTION_GAP, ROW } from "../witness/geometry.ts";
import { isRead, isWrite } from "../witness/memory.ts";
import { isSynchronisation } from "../witness/phases.ts";
import { classes, html, pixels } from "./dom.ts";
import { hue, type Scene } from "./scene.ts";

export function rowId(step: number): string {
  return `step-${step}`;
}

/** `gutter` is the width of the numbers, left of the lanes. */
export function drawRows(scene: Scene, gutter: number): HTMLElement[] {
  return scene.sight.steps.map((index) => row(scene, index, gutter));
}

function row(scene: Scene, index: number, gutter: number): HTMLElement {
  const { run, geometry, view, selected } = scene;
  const { step, lane } = run.at(index);
  const number = run.number(index);
  const above = geometry.rows.steps[geometry.rows.above(index) - 1];
  const shownNumber = above !== undefined && run.number(above) === number ? "" : String(number);
  const numbers = html("span", "numbers", html("span", "", shownNumber), html("span", "", String(step.line)));
  const className = classes("row", { selected: index === selected, "with-selected": number === run.number(selected) });
  const element = html("div", className, numbers, caption(scene, index, gutter));
  element.id = rowId(index);
  element.role = "option";
  element.ariaSelected = String(index === selected);
  element.ariaPosInSet = String(index + 1);
  element.ariaSetSize = String(run.length);
  element.ariaLabel = `${lane.name} ${step.text}, line ${step.line}${step.joined ? ", in the same atomic step" : ""}`;
  element.style.top = pixels(geometry.rows.above(index) * ROW - view.top);
  return element;
}

/** The caption of a step whose lane is out of sight stays at that edge, so no row is ever blank. */
function caption({ run, geometry, view, selected }: Scene, index: number, gutter: number): HTMLElement {
  const { step, lane } = run.at(index);
  const chosen = run.at(selected).step;
  const beyond = geometry.beyond(index, view);
  const element = html(
    "span",
    classes(`caption ${hue(lane)}`, {
      write: isWrite(step),
      read: isRead(step),
      sync: isSynchronisation(step),
      fail: step.action === "fail",
      arrive: step.action === "arrive",
      linked: chosen.from === index || step.from === selected,
      "same-cell": run.memory.sameCell(step, chosen),
      beyond: beyond !== undefined,
    }),
    step.text,
  );
  element.title = `${lane.name} ${step.text}`;
  if (beyond) element.prepend(html("span", "who", `${beyond === "left" ? "← " : ""}${lane.name} `));
  if (beyond === "right") {
    element.append(" →");
    element.style.right = pixels(CAPTION_GAP);
  } else {
    const left = (beyond ? 0 : geometry.x(lane) - view.left) + CAPTION_GAP;
    element.style.left = pixels(gutter + left);
    element.style.maxWidth = pixels(view.width - left);
  }
  return element;
}
