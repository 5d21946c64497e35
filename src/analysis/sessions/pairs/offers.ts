// The parts of two differing values that a client could send back.

import { Editor, URL_LIKE } from '../../../core/content/editor.ts';
import type { Value } from '../../../core/content/value.ts';
import { toWireText } from '../../../core/http/message.ts';
import type { Place } from '../../diff/difference.ts';
import type { Change } from '../../diff/words/change.ts';

/** One of the app's values, and what the mirror has in its place. */
export interface Offer {
  /** A field is a form's control or a link's parameter. A word is a piece of a longer text. */
  readonly as: 'value' | 'field' | 'segment' | 'word';
  /** A segment has the name of the one before it. */
  readonly name: string;
  readonly app: string;
  readonly mirror: string;
}

/** As in `table=orders&row=7`. */
const QUERY = /^[\w[\].-]+=[^\s&]*(?:&[\w%[\].-]+=[^\s&]*)+$/;
/** As in `/files/9f8a…` or `info?name=9f8a…`. */
const PIECE_OF_LINK = /^\/[a-z.]{2,}|\/[a-z]{3,}\/|[a-z]{2}=./;
/** As before the id in `/orders/`. */
const SEGMENT_BEFORE = /\/([a-z][a-z_-]*)\/$/;
/** As before the value in `…&after=`. */
const PARAMETER_BEFORE = /[?&;#]([\w[\].-]+)=([^&=\s"']*)$/;

export function offersIn(place: Place, values: readonly [string, string], changes: readonly Change[]): Offer[] {
  const [app, mirror] = values;
  const urls = values.every((value) => QUERY.test(value)) ? values.map((query) => `?${query}`) : values;
  const isUrl = urls.every((value) => URL_LIKE.test(value));
  const offers = isUrl ? offersInUrls(urls) : [];
  if (place.within === 'control') offers.push({ as: 'field', name: place.name, app, mirror });
  // A token in base64 may begin with a slash.
  else if (!isUrl || !PIECE_OF_LINK.test(app)) offers.push({ as: 'value', name: place.name, app, mirror });

  for (const change of changes) {
    if (change.type === 'origin' || change.type === 'asset') continue;
    for (const offer of offersAround(change, place))
      if (!offers.some((known) => known.app === offer.app && (offer.as !== 'field' || known.name === offer.name)))
        offers.push(offer);
  }
  return offers;
}

/** The name of the parameter that a change stands in, or else that of its place. */
export function nameAt(change: Change, place: Place): string {
  return PARAMETER_BEFORE.exec(change.before)?.[1] ?? place.name;
}

/** Read as a request's would be, so that each is found again when it comes back. */
function offersInUrls(urls: readonly string[]): Offer[] {
  const [ours, theirs] = urls.map(valuesIn) as [Map<string, Value>, Map<string, Value>];
  const segmentsOf = (values: Map<string, Value>): number =>
    [...values.values()].filter(({ place }) => place === 'path').length;
  const havePathsAlike = segmentsOf(ours) === segmentsOf(theirs);
  return [...ours].flatMap(([key, { place, name, text: app }]): Offer[] => {
    const mirror = theirs.get(key)?.text;
    if (!app || mirror === undefined || app === mirror || (place === 'path' && !havePathsAlike)) return [];
    return [{ as: place === 'path' ? 'segment' : 'field', name, app, mirror }];
  });
}

/** By their names, and their numbers among those of one name. */
function valuesIn(url: string): Map<string, Value> {
  const values = new Map<string, Value>();
  const counts = new Map<string, number>();
  const replace = (value: Value): undefined => {
    const name = value.place === 'path' ? '/' : value.name;
    counts.set(name, (counts.get(name) ?? 0) + 1);
    values.set(`${name} ${counts.get(name)}`, value);
  };
  try {
    new Editor({ replace }).url(toWireText(url));
  } catch {
    // The values before a limit stand.
  }
  return values;
}

function offersAround(change: Change, place: Place): Offer[] {
  const { before, old: app, copy, after, words } = change;
  const [, parameter, start = ''] = PARAMETER_BEFORE.exec(before) ?? [];
  const name = parameter ?? place.name;
  const previous = parameter === undefined ? SEGMENT_BEFORE.exec(before)?.[1] : undefined;
  const offers: Offer[] = [
    { as: previous === undefined ? 'word' : 'segment', name: previous ?? name, app, mirror: copy },
  ];
  if (!words.some((word) => PIECE_OF_LINK.test(word)))
    offers.push({ as: 'word', name, app: words[0], mirror: words[1] });
  if (parameter === undefined) return offers;
  const end = /^[^&;#\s"'>]*/.exec(after)?.[0] ?? '';
  return [{ as: 'field', name, app: start + app + end, mirror: start + copy + end }, ...offers];
}
