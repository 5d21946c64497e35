import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { productPage } from '../../../bench/support/shop.ts';
import { alignMarkup } from '../../../src/analysis/diff/markup/markup.ts';
import { randomWordsOf } from '../../../src/analysis/sessions/pairs/words.ts';
import { holdsRandomWord, mayHoldRandomWord } from '../../../src/analysis/verdict/excuses/random.ts';
import { parseMarkup } from '../../../src/core/content/markup-parser.ts';
import { regularContents } from '../../../src/core/content/regular-html.ts';
import { check, mutated } from '../../support/properties.ts';

const TAGS =
  'div p span a ul li table tr td select option form svg g math title desc foreignObject script textarea image br input h1 body DIV'.split(
    ' ',
  );
const ATTRIBUTES = [
  '',
  '',
  ' class="a b"',
  " id='x>y'",
  ' href=/a/',
  ' hidden',
  ' a = "b"',
  ' /',
  '/',
  ' value="9f8a7c6d5e4b3a21"',
];
const TEXTS = [
  'Tea',
  ' ',
  '39',
  'a < b',
  '&amp',
  '&lt;',
  '<',
  '9f8a7c6d5e4b3a21',
  '<!-- <p> -->',
  '<!-->',
  '<!-- --!> -->',
  '<![CDATA[<p>]]>',
  '<br>',
  '<path/>',
];
const TOKENS = [
  '</p>',
  '</div>',
  '<p>',
  '<li>',
  '</a >',
  '"',
  "'",
  '<',
  '>',
  '<!--',
  '</script>',
  '<form>',
  '<svg>',
  '<plaintext>',
  '49',
];

const { page } = fc.letrec((tie) => ({
  page: fc.array(tie('node'), { maxLength: 4 }).map((nodes) => nodes.join('')),
  node: fc.oneof(
    { maxDepth: 5, depthSize: 'large' },
    fc.constantFrom(...TEXTS),
    ...[1, 2].map(() =>
      fc
        .tuple(fc.constantFrom(...TAGS), fc.constantFrom(...ATTRIBUTES), tie('page'))
        .map(([tag, attributes, content]) => `<${tag}${attributes}>${content}</${tag}>`),
    ),
  ),
}));

const pairs = page.chain((source) => fc.tuple(fc.constant(source), mutated(fc.constant(source), TOKENS)));

const whole = (source) => parseMarkup(source, false);
const deferred = (source) => parseMarkup(source, false, regularContents(source, 1));
const plain = ({ tag, attributes, children, start, end, text }) => ({
  tag,
  attributes,
  start,
  end,
  text,
  children: children?.map(plain),
});

test('a page whose regular parts are parsed later has the same tree', () =>
  check(
    fc.property(mutated(page, TOKENS), (source) =>
      assert.deepEqual(plain(deferred(source).root), plain(whole(source).root)),
    ),
  ));

test('each short cut finds what the alignment of two whole trees finds', () => {
  const shown = ({ kind, app, copy, list, place: { path, location, column, item } }) => ({
    kind,
    app,
    copy,
    list,
    path,
    location,
    column,
    item,
  });
  return check(
    fc.property(pairs, ([app, copy]) => {
      const [quick, full] = [[], []];
      alignMarkup(deferred(app), deferred(copy), { differ: (difference) => quick.push(shown(difference)) });
      // An observer of agreements is shown every element.
      alignMarkup(whole(app), whole(copy), { differ: (difference) => full.push(shown(difference)), agree() {} });
      assert.deepEqual(quick, full);
    }),
  );
});

test('the quick look for random words passes over no element that agrees in one', () => {
  const agreed = ([app, copy], looksInto) => {
    const found = [];
    const agree = ({ location }, value) => holdsRandomWord(value) && found.push([location, value]);
    alignMarkup(deferred(app), deferred(copy), { differ() {}, agree, looksInto });
    return found;
  };
  const sample = '<div><p>9f8a7c6d5e4b3a21</p></div>';
  assert.equal(agreed([`${sample}a`, `${sample}b`], mayHoldRandomWord).length, 1);
  return check(fc.property(pairs, (pair) => assert.deepEqual(agreed(pair, mayHoldRandomWord), agreed(pair))));
});

test('the backward scan finds the random words that a plain split does', () => {
  const pieces = fc.constantFrom('a', 'B', '7', 'abcdefg', '9f8a7c6d', 'Wednesday', ' ', '-', 'é', '[', '`');
  assert.equal(randomWordsOf('an id 9f8a7c6d, on Wednesday').length, 1);
  return check(
    fc.property(fc.array(pieces, { maxLength: 30 }), (parts) => {
      const text = parts.join('');
      const plainly = new Set(text.split(/[^a-z\d]+/i).flatMap(randomWordsOf));
      assert.deepEqual(randomWordsOf(text), [...plainly]);
    }),
  );
});

test('a tag that the page ends in is no text', () => {
  for (const parse of [whole, deferred]) assert.equal(parse('<p><b>Tea</b></p><i/').root.children.length, 1);
});

test('an empty element with no end tag takes in nothing of what follows it', () => {
  for (const source of ['<p><A', '<p><div>Tea</div>', '<p><!-- note --><p>']) {
    const [{ start, end }] = whole(source).root.children;
    assert.equal(source.slice(start, end), '<p>');
  }
  const kinds = [];
  alignMarkup(deferred('<p><'), deferred('<p><A'), { differ: ({ kind }) => kinds.push(kind) });
  assert.deepEqual(kinds, ['missing']);
});

test('the part of two pages that is equal gets no tree', () => {
  const pages = [39, 49]
    .map((price) => productPage(30_000, price))
    .map((source) => parseMarkup(source, false, regularContents(source)));
  const paths = [];
  alignMarkup(...pages, { differ: ({ place }) => paths.push(place.path) });
  const built = ({ nodes = [] }) => nodes.reduce((count, node) => count + built(node), 1);
  assert.deepEqual(paths, ['meta[name=csrf-token]@content', 'main > p.price']);
  assert.ok(built(pages[0].root) < 20, String(built(pages[0].root)));
});
