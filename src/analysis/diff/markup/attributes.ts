import { type Attribute, attributeOf, controlName, type Element } from '../../../core/content/markup.ts';
import { compareValues, type Observer, type Place } from '../difference.ts';
import { withoutGeneratedParts } from './class-names.ts';
import { collapsed } from './markup-nodes.ts';
import { attributePath, classesOf, stepOf } from './selector.ts';

/** As at the end of `data-v-7ba5bd90`. */
const RANDOM_PART = /(?<=[-_])(?=[a-z]*\d|[a-f]{8})[a-z\d]{6,}$/i;

/** Compares the attributes of two elements that belong together. `base` is the place of the old side's element. */
export function alignAttributes(old: Element, copy: Element, base: () => Place, observer: Observer): void {
  let element: Place | undefined;
  const placeOf = (name: string): Place => {
    const path = attributePath(old, generalName(name));
    const label = controlName(old) ?? (old.tag === 'meta' ? attributeOf(old, 'name') : undefined);
    const isLabelled = label !== undefined && (name === 'value' || name === 'content');
    element ??= base();
    const { location, column, item, ancestry, isInHtml, replaced } = element;
    const within = isLabelled ? 'control' : 'attribute';
    return {
      location: `${location}/@${name}`,
      replaced,
      column,
      item,
      ancestry,
      isInHtml,
      path,
      within,
      name: isLabelled ? label : name,
      owner: stepOf(old),
    };
  };
  const ours = valuesOf(old);
  const theirs = valuesOf(copy);
  const added = new Set([...theirs.keys()].filter((name) => !ours.has(name)));
  for (const [name, attribute] of ours) {
    const value = attribute.value;
    const other = theirs.get(name)?.value;
    if (value === other && !observer.agree) continue;
    const place = placeOf(name);
    const renamed = other === undefined ? renamedAmong(added, name) : undefined;
    if (renamed !== undefined && added.delete(renamed)) {
      observer.differ({ kind: 'changed', place, old: name, copy: renamed, isBuilt: true });
      compareValues(place, value, theirs.get(renamed)?.value, observer);
    } else if (name === 'integrity' && other !== undefined && value !== other && urlOf(old) !== urlOf(copy))
      observer.differ({ kind: 'changed', place, old: value, copy: other, isBuilt: true });
    else compareAttribute(name, place, [value, other], observer);
  }
  for (const name of added) {
    const value = theirs.get(name)?.value ?? '';
    if (name !== 'class' || value.trim() !== '') compareValues(placeOf(name), undefined, value, observer);
  }
}

function generalName(name: string): string {
  return name.replace(RANDOM_PART, '*');
}

/** Frameworks scope their styles by attributes whose names come from the build. */
function renamedAmong(others: ReadonlySet<string>, name: string): string | undefined {
  return RANDOM_PART.test(name) ? [...others].find((other) => generalName(other) === generalName(name)) : undefined;
}

/** Only in a control's value does spacing count. */
function compareAttribute(
  name: string,
  place: Place,
  [old, copy]: readonly [string, string | undefined],
  observer: Observer,
): void {
  if (name === 'class') compareClasses(place, old, copy ?? '', observer);
  else if (name === 'value' || copy === undefined) compareValues(place, old, copy, observer);
  else compareValues(place, collapsed(old), collapsed(copy), observer);
}

function urlOf(element: Element): string | undefined {
  return attributeOf(element, 'src') ?? attributeOf(element, 'href');
}

/** Of two attributes with one name, browsers take the first. */
function valuesOf({ attributes }: Element): Map<string, Attribute> {
  const values = new Map<string, Attribute>();
  for (const attribute of attributes) if (!values.has(attribute.name)) values.set(attribute.name, attribute);
  return values;
}

function compareClasses(place: Place, old: string, copy: string, observer: Observer): void {
  const written = classesOf(old);
  const otherWritten = classesOf(copy);
  if (only(written, otherWritten) === only(otherWritten, written)) return observer.agree?.(place, old);
  const [ours, theirs] = withoutGeneratedParts(written, otherWritten);
  const values = [only(ours, theirs), only(theirs, ours)] as const;
  if (values[0] === values[1]) observer.differ({ kind: 'changed', place, old, copy, isBuilt: true });
  else observer.differ({ kind: 'changed', place, old, copy, values });
}

/** The names that the other side lacks. */
function only(own: readonly string[], other: readonly string[]): string {
  const others = new Set(other);
  return [...new Set(own)]
    .filter((name) => !others.has(name))
    .sort()
    .join(' ');
}
