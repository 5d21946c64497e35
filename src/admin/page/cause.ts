import { counted } from '../../numbers.ts';
import type { Cause, Occurrence } from '../../report/causes.ts';
import { HARM, harmOf, ignoreOption } from '../../report/causes.ts';
import type { Reason } from '../../verdict/reason.ts';
import { shortDiff, wholeAnswers } from './diff.ts';
import { copyable, element, folding, setText } from './dom.ts';

const REASONS: Readonly<Record<Reason, string>> = {
  origin: 'each side names its own host',
  timestamp: 'the current time',
  random: 'a random value',
  build: 'it changes with every build',
  paired: "the mirror's own id or token",
  learned: 'the old version varies it too',
  router: "the mirror's router adds it",
  unrecorded: 'the recording has no cookies',
  ignored: 'ignored on request',
  accepted: 'accepted on request',
};
const LISTED_ROUTES = 50;

/** One change, on however many routes. It is updated in place, so it stays open. */
export class CauseView {
  readonly node: HTMLDetailsElement;
  readonly #where: HTMLElement = element('span', 'where');
  #cause: Cause;

  constructor(cause: Cause) {
    this.#cause = cause;
    const [first] = cause.occurrences;
    const { path, example, reason } = first;
    const summary = element(
      'summary',
      '',
      badgeOf(first),
      element('code', 'path', path),
      this.#where,
      example && shortDiff(example),
    );
    this.node = folding(`card ${reason ? 'noisy' : 'finding'}`, summary, () => this.#details());
  }

  update(cause: Cause, namesOutput: boolean): void {
    this.#cause = cause;
    const [{ route, output, everyRoute }, ...others] = cause.occurrences;
    const more = others.length > 0 ? ` and ${counted(others.length, 'more route')}` : '';
    setText(
      this.#where,
      `${everyRoute ? 'every route' : route}${more}${namesOutput ? ` at ${output}` : ''}, ${counted(cause.count, 'time')}`,
    );
  }

  #details(): (HTMLElement | false)[] {
    const { occurrences } = this.#cause;
    const [first] = occurrences;
    const routeView = (occurrence: Occurrence): HTMLElement =>
      folding('', element('summary', '', `${occurrence.route}, ${counted(occurrence.count, 'time')}`), () => [
        occurrence.example && shortDiff(occurrence.example),
        ...exampleViews(occurrence),
      ]);
    return [
      ...exampleViews(first),
      !first.reason && copyable('To ignore this path on every route', ignoreOption(first)),
      occurrences.length > 1 &&
        element('div', '', element('h4', '', 'Also on'), ...occurrences.slice(1, LISTED_ROUTES).map(routeView)),
      occurrences.length > LISTED_ROUTES && element('p', 'muted', 'Search for a route to see the rest.'),
    ];
  }
}

function badgeOf(occurrence: Occurrence): HTMLElement {
  const { kind, reason } = occurrence;
  if (reason) return element('span', 'badge', `${reason}: ${REASONS[reason]}`);
  const harm = harmOf(occurrence);
  return element('span', harm <= HARM.missing ? 'badge bad' : 'badge warn', harm === HARM.error ? 'error' : kind);
}

function exampleViews({ example }: Occurrence): (HTMLElement | false)[] {
  return [
    example?.answers !== undefined && wholeAnswers(example, example.answers),
    !!example?.curl && copyable('To repeat the copy', example.curl),
  ];
}
