// A model's text reaches the page only through these, as text nodes and attribute values, never as markup.

type Child = Node | string;

export function html<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className: string,
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children);
  return element;
}

export function svg(tag: string, attributes: Record<string, string | number>, ...children: Child[]): SVGElement {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

export function button(className: string, title: string, onClick: () => void, ...children: Child[]): HTMLButtonElement {
  const element = html("button", className, ...children);
  element.title = title;
  element.addEventListener("click", onClick);
  return element;
}

export function classes(base: string, optional: Record<string, boolean>): string {
  return [base, ...Object.keys(optional).filter((name) => optional[name])].join(" ");
}

export function pixels(length: number): string {
  return `${length}px`;
}
