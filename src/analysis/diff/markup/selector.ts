import { attributeOf, type Element } from '../../../core/content/markup.ts';
import { looksRandom } from '../../../core/content/randomness.ts';
import { BODY } from '../difference.ts';

const SHORTEST_RANDOM_NAME = 8;
/** As in `price`, `nav-item` or `user[email]`. */
const NAME_WITHOUT_DIGITS = /^[a-z_][a-z_:[\]-]{0,39}$/i;
/** As in `bdVaJaKq` or `cafebabe`. */
const MAY_BE_HASH = /[A-Z].*[A-Z]|^[a-f]+$/;
const NAMED_TAGS = /^(?:input|button|textarea|select|meta)$/;

/** False for a name that holds a record's id or changes with a build, and so would make a path unstable. */
function isStable(name: string | undefined): name is string {
  if (name === undefined || !NAME_WITHOUT_DIGITS.test(name)) return false;
  return !(MAY_BE_HASH.test(name) && looksRandom(name, SHORTEST_RANDOM_NAME));
}

export function classesOf(value: string | undefined): string[] {
  return value?.match(/\S+/g) ?? [];
}

/** One step of a selector: `p.price`, `div#cart`, `input[name=email]`, or the tag alone. */
export function stepOf(element: Element): string {
  const { tag } = element;
  if (element.attributes.length === 0) return tag;
  const name = NAMED_TAGS.test(tag) ? (attributeOf(element, 'name') ?? attributeOf(element, 'property')) : undefined;
  if (isStable(name)) return `${tag}[name=${name}]`;
  const id = attributeOf(element, 'id');
  if (isStable(id)) return `${tag}#${id}`;
  const className = classesOf(attributeOf(element, 'class')).find(isStable);
  return className === undefined ? tag : `${tag}.${className}`;
}

/** The element and its parent. If neither has a name, the nearest ancestor that has one comes first. */
export function selectorOf(element: Element): string {
  const { parent } = element;
  if (!parent) return BODY;
  const own = stepOf(element);
  if (!parent.parent) return own;
  const near = `${stepOf(parent)} > ${own}`;
  if (near !== `${parent.tag} > ${element.tag}`) return near;
  for (let above: Element | undefined = parent.parent; above && above.tag !== 'body'; above = above.parent) {
    const step = stepOf(above);
    if (step !== above.tag) return `${step}${above === parent.parent ? ' >' : ''} ${near}`;
  }
  return near;
}

export function attributePath(element: Element, name: string): string {
  const own = stepOf(element);
  return `${own === element.tag ? selectorOf(element) : own}@${name}`;
}

export function ancestryOf(element: Element): string[] {
  const steps: string[] = [];
  for (let at = element; at.parent; at = at.parent) steps.push(stepOf(at));
  return steps.reverse();
}
