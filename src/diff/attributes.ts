import type { Attribute, Element, Span } from '../content/markup.ts';
import { attributeOf, controlName } from '../content/markup.ts';
import { withoutGeneratedParts } from './class-names.ts';
import type { Observer, Place } from './difference.ts';
import { compareValues } from './difference.ts';
import { collapsed } from './markup-nodes.ts';
import { attributePath, classesOf, stepOf } from './selector.ts';

/** As at the end of `data-v-7ba5bd90`. */
const RANDOM_PART = /(?<=[-_])(?=[a-z]*\d|[a-f]{8})[a-z\d]{6,}$/i;

/** Compares the attributes of two elements that belong together. `base` is the place of the app's element. */
export function alignAttributes(
  app: Element,
  copy: Element,
  base: () => Place,
  linesOf: (span: Span) => number[],
  observer: Observer,
): void {
  let element: Place | undefined;
  const placeOf = (name: string, span: Span): Place => {
    const path = attributePath(app, generalName(name));
    const label = controlName(app) ?? (app.tag === 'meta' ? attributeOf(app, 'name') : undefined);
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
      owner: stepOf(app),
      lines: () => linesOf(span),
    };
  };
  const ours = valuesOf(app);
  const theirs = valuesOf(copy);
  const added = new Set([...theirs.keys()].filter((name) => !ours.has(name)));
  for (const [name, attribute] of ours) {
    const value = attribute.value;
    const other = theirs.get(name)?.value;
    if (value === other && !observer.agree) continue;
    const place = placeOf(name, attribute);
    const renamed = other === undefined ? renamedAmong(added, name) : undefined;
    if (renamed !== undefined && added.delete(renamed)) {
      observer.differ({ kind: 'changed', place, app: name, copy: renamed, isBuilt: true });
      compareValues(place, value, theirs.get(renamed)?.value, observer);
    } else if (name === 'integrity' && other !== undefined && value !== other && urlOf(app) !== urlOf(copy))
      observer.differ({ kind: 'changed', place, app: value, copy: other, isBuilt: true });
    else compareAttribute(name, place, [value, other], observer);
  }
  for (const name of added) {
    const value = theirs.get(name)?.value ?? '';
    if (name !== 'class' || value.trim() !== '')
      compareValues(placeOf(name, { start: app.start, end: app.start + 1 }), undefined, value, observer);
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
  [app, copy]: readonly [string, string | undefined],
  observer: Observer,
): void {
  if (name === 'class') compareClasses(place, app, copy ?? '', observer);
  else if (name === 'value' || copy === undefined) compareValues(place, app, copy, observer);
  else compareValues(place, collapsed(app), collapsed(copy), observer);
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

function compareClasses(place: Place, app: string, copy: string, observer: Observer): void {
  const written = classesOf(app);
  const otherWritten = classesOf(copy);
  if (only(written, otherWritten) === only(otherWritten, written)) return observer.agree?.(place, app);
  const [ours, theirs] = withoutGeneratedParts(written, otherWritten);
  const values = [only(ours, theirs), only(theirs, ours)] as const;
  if (values[0] === values[1]) observer.differ({ kind: 'changed', place, app, copy, isBuilt: true });
  else observer.differ({ kind: 'changed', place, app, copy, values });
}

/** The names that the other side lacks. */
function only(own: readonly string[], other: readonly string[]): string {
  const others = new Set(other);
  return [...new Set(own)]
    .filter((name) => !others.has(name))
    .sort()
    .join(' ');
}
