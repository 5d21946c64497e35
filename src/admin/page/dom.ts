import type { Percentiles } from '../../observe/latency.ts';

type Child = Node | string | undefined | false | null;

/** The only way that the page makes elements. Strings become text nodes, so traffic is never read as markup. */
export function element(tag: string, className: string, ...children: Child[]): HTMLElement {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children.filter((child): child is Node | string => Boolean(child)));
  return made;
}

export function row(cellTag: 'th' | 'td', ...cells: string[]): HTMLElement {
  return element('tr', '', ...cells.map((cell) => element(cellTag, '', cell)));
}

export function count(number: number): string {
  return number.toLocaleString('en');
}

export function percent(share: number): string {
  return share > 0 && share < 0.01 ? '<1%' : `${Math.round(share * 100)}%`;
}

export function latencies(ms: Percentiles | null): string {
  return ms ? `${ms.p50} / ${ms.p90} / ${ms.p99} ms` : '–';
}

export function figure(value: string, label: string, tone = ''): HTMLElement {
  return element('div', `figure ${tone}`, element('b', '', value), element('span', '', label));
}

/** Leaves a node alone when its text is right already, so that a selection in it survives. */
export function setText(node: HTMLElement, text: string): void {
  if (node.textContent !== text) node.textContent = text;
}

/** Moves as few nodes as it can, since a node that moves loses the keyboard's focus. */
export function setChildren(parent: HTMLElement, children: readonly HTMLElement[]): void {
  const wanted = new Set<Element>(children);
  const focused = document.activeElement;
  for (const child of [...parent.children]) if (!wanted.has(child)) child.remove();
  for (const [at, child] of children.entries())
    if (parent.children[at] !== child) parent.insertBefore(child, parent.children[at] ?? null);
  if (focused instanceof HTMLElement && focused !== document.activeElement) focused.focus({ preventScroll: true });
}

/** A section whose content is made when it is first opened. */
export function folding(className: string, summary: HTMLElement, content: () => Child[]): HTMLDetailsElement {
  const details = element('details', className, summary) as HTMLDetailsElement;
  details.addEventListener('toggle', () => details.append(element('div', 'inside', ...content())), { once: true });
  return details;
}

export function button(label: string, onClick: (self: HTMLElement) => void): HTMLElement {
  const made = element('button', '', label);
  made.addEventListener('click', () => onClick(made));
  return made;
}

/** A command or an option, with a button that copies it. */
export function copyable(label: string, text: string): HTMLElement {
  const shown = element('pre', '', text);
  const copy = button('Copy', async (self) => {
    // Without HTTPS there may be no clipboard, and then the text is at least selected.
    getSelection()?.selectAllChildren(shown);
    await navigator.clipboard?.writeText(text).then(
      () => setText(self, 'Copied'),
      () => {},
    );
  });
  copy.setAttribute('aria-label', `Copy: ${label}`);
  return element('div', 'copyable', element('h4', '', label), shown, copy);
}

/** Leaves the view alone while the reader selects text in it. */
export function replaceView(parent: HTMLElement, ...views: HTMLElement[]): void {
  const selection = getSelection();
  if (!selection || selection.isCollapsed || !parent.contains(selection.anchorNode)) parent.replaceChildren(...views);
}
