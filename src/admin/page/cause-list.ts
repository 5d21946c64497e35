import type { Cause } from '../../report/causes.ts';
import { CauseView } from './cause.ts';
import { button, count, element, setChildren, setText } from './dom.ts';

const PAGE_LENGTH = 50;

/** A list of causes. It makes only those that are shown, so thousands cost little. */
export class CauseList {
  readonly node: HTMLElement;
  readonly #list: HTMLElement = element('div', 'cards');
  readonly #more: HTMLElement;
  readonly #views = new Map<string, CauseView>();
  #causes: readonly Cause[] = [];
  #namesOutput = false;
  #length = PAGE_LENGTH;

  constructor() {
    this.#more = button('', () => {
      this.#length += PAGE_LENGTH * 4;
      this.show(this.#causes, this.#namesOutput);
    });
    this.node = element('div', 'cards', this.#list, this.#more);
  }

  show(causes: readonly Cause[], namesOutput: boolean): void {
    this.#causes = causes;
    this.#namesOutput = namesOutput;
    const shown = causes.filter(({ key }, at) => at < this.#length || this.#views.get(key)?.node.open);
    const nodes = shown.map((cause) => {
      const view = this.#views.get(cause.key) ?? new CauseView(cause);
      this.#views.set(cause.key, view);
      view.update(cause, namesOutput);
      return view.node;
    });
    setChildren(this.#list, nodes);
    this.#more.hidden = shown.length === causes.length;
    setText(this.#more, `Show more (${count(causes.length - shown.length)} left)`);
  }
}
