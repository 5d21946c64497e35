import type { JsonObject } from '../../../core/content/json-tree.ts';
import { declaredKind } from '../../../core/content/kind.ts';
import { isRedirection, NOT_MODIFIED } from '../../../core/http/status.ts';
import { fieldsAt, numberAt, objectAt, textAt } from './values.ts';

/** Finds the pages that a user had open. Tools show them in different ways, and some not at all. */
export class PageFinder {
  readonly #documents: string[] = [];
  readonly #titles: string[] = [];
  readonly #calledFromOwnSite: string[] = [];
  /** The pages whose document has been seen. Later ones are frames, unless they say otherwise. */
  readonly #opened = new Set<string | undefined>();

  /** The host of each page, by the best evidence that the file has. */
  get hosts(): readonly string[] {
    return [this.#documents, this.#titles, this.#calledFromOwnSite].find((hosts) => hosts.length > 0) ?? [];
  }

  /** Chrome takes a page's address for its title. */
  addPage(page: JsonObject): void {
    this.#titles.push(...hostOf(page.title));
  }

  addEntry(entry: JsonObject): void {
    const asked = objectAt(entry.request);
    const answered = objectAt(entry.response);
    const header = (key: string): string | undefined =>
      fieldsAt(asked.headers).find((field) => field.key === key)?.value;
    if (header('sec-fetch-site') === 'same-site' || header('sec-fetch-site') === 'same-origin')
      this.#calledFromOwnSite.push(...hostOf(asked.url));

    const status = numberAt(answered.status) ?? 0;
    if (isRedirection(status) && status !== NOT_MODIFIED) return;
    const page = textAt(entry.pageref);
    const isHtml = declaredKind(textAt(objectAt(answered.content).mimeType) ?? '') === 'html';
    const mayBeDocument = entry._resourceType ? entry._resourceType === 'document' : isHtml && page !== undefined;
    const destination = header('sec-fetch-dest');
    const isDocument = destination ? destination === 'document' : mayBeDocument && !this.#opened.has(page);
    if (!isDocument) return;
    this.#opened.add(page);
    this.#documents.push(...hostOf(asked.url));
  }
}

function hostOf(href: unknown): string[] {
  return typeof href === 'string' && /^https?:/i.test(href) && URL.canParse(href) ? [new URL(href).host] : [];
}
