// Builds the page. Strings only ever become text nodes, so no data can turn into markup.

export type Child = Node | string | false | undefined;

type Properties<Element> = Partial<Element> & { role?: string };

export function h<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Properties<HTMLElementTagNameMap[Tag]> = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  return fill(Object.assign(document.createElement(tag), properties), children);
}

/** Replaces an element's children. */
export function fill<Element extends HTMLElement>(element: Element, children: Child[]): Element {
  element.replaceChildren(...children.filter((child): child is Node | string => Boolean(child)));
  return element;
}

export function button(
  label: string,
  onclick: () => unknown,
  properties: Properties<HTMLButtonElement> = {},
): HTMLButtonElement {
  return h("button", { type: "button", onclick, ...properties }, label);
}

/** `options` are pairs of a value and its label. */
export function select(
  options: string[][],
  value: string,
  properties: Properties<HTMLSelectElement> = {},
): HTMLSelectElement {
  const element = h(
    "select",
    properties,
    ...options.map(([value, label = value]) => h("option", { value }, label)),
  );
  element.value = value;
  return element;
}

/** A heading that ends in `#` is that of a column of numbers. */
export function table(headings: string[], body: HTMLTableSectionElement): HTMLElement {
  const cells = headings.map((text) =>
    h("th", { scope: "col", className: text.endsWith("#") ? "number" : "" }, text.replace(/#$/, "")),
  );
  return h("div", { className: "scroller" }, h("table", {}, h("thead", {}, h("tr", {}, ...cells)), body));
}

export function card(title: string, controls: Child[], ...content: Child[]): HTMLElement {
  return h("section", { className: "card" }, h("header", {}, h("h2", {}, title), ...controls), ...content);
}

export function hint(text: string): HTMLElement {
  return h("p", { className: "hint" }, text);
}

/** Leaves an unchanged text alone, which keeps the visitor's selection and spares a layout. */
export function setText(element: HTMLElement, text: string): void {
  if (element.textContent !== text) element.textContent = text;
}

/** One of the console's pages. */
export interface View {
  element: HTMLElement;
  /** Called about ten times a second while it shows. */
  draw?(): void;
}
