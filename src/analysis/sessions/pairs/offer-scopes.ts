import type { Place } from '../../diff/difference.ts';
import { areOtherWords } from '../../diff/words/identifiers.ts';
import { isAmountName, isIdName, segmentScope, valueClassOf } from '../records/scopes.ts';
import { isUnguessable } from '../users/credentials.ts';
import type { Offer } from './offers.ts';
import { ANYWHERE, FIELD_NAMES, fieldScope, PHRASES, SEGMENTS } from './pairs.ts';

/** A shorter segment with no resource before it may be a month or a page. */
const SHORTEST_LONE_SEGMENT = 6;
const SHORTEST_PHRASE = 12;

/** Each scope in which an offer could come back. */
export function scopesOf(offer: Offer, place: Place): string[] {
  const { as, name, app } = offer;
  if (app === '') return [];
  if (as === 'value' && place.within === 'attribute' && name === 'name') return [FIELD_NAMES];
  const nameClass = as === 'segment' ? undefined : valueClassOf(name);
  const scopes: string[] = [];
  if (as === 'field' && (place.within === 'control' || isLinksOwnValue(offer))) scopes.push(fieldScope(name));
  if (as === 'segment' && isLoneSegment(offer)) scopes.push(SEGMENTS);
  if (as !== 'word' && nameClass) scopes.push(nameClass);
  if (isPhrase(offer, place)) scopes.push(PHRASES);
  if (!/\s|:\/\//.test(app) && isUnguessable(app, nameClass !== undefined || isIdName(name))) scopes.push(ANYWHERE);
  return scopes;
}

/** Two links that differ in a page's number or in a word may be two different links. */
function isLinksOwnValue({ name, app, mirror }: Offer): boolean {
  return !isAmountName(name) && !areOtherWords(app, mirror);
}

function isLoneSegment({ name, app, mirror }: Offer): boolean {
  return app.length >= SHORTEST_LONE_SEGMENT && segmentScope(name) === undefined && !areOtherWords(app, mirror);
}

/** As in `orders.id = 7`, which a script may send under another name. */
function isPhrase({ as, app, mirror }: Offer, { within, name }: Place): boolean {
  const isSendable = as === 'field' || (as === 'value' && within === 'attribute' && /^(?:value$|data-)/.test(name));
  return isSendable && app.length >= SHORTEST_PHRASE && /\s/.test(app) && !areOtherWords(app, mirror);
}
