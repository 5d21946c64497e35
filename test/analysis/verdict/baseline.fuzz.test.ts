import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { test } from 'node:test';
import fc from 'fast-check';
import { check } from '../../support/properties.ts';
import { html, json, verdictOn } from '../../support/verdict.ts';

const range = (first, count) =>
  Array.from({ length: count }, (_, at) => String.fromCodePoint(first.codePointAt(0) + at));
const [DIGITS, LOWER, UPPER] = [range('0', 10), range('a', 26), range('A', 26)];
const ALPHABETS = [
  [...DIGITS, ...LOWER.slice(0, 6)],
  [...DIGITS, ...UPPER],
  [...DIGITS, ...LOWER, ...UPPER, '-', '_'],
  [...DIGITS, ...LOWER, ...UPPER, '+', '/'],
  LOWER,
  range('а', 32),
  range('α', 25),
  range('一', 500),
  range('क', 30),
  range('😀', 60),
];
const NAMES = ['kettle', 'teapot', 'saucer', 'spoon'];
const SIDES = ['app', 'baseline', 'mirror'];

/** A value that is new for each seed, in an alphabet and under a name that no rule knows. */
function noiseOf({ alphabet, length }, seed) {
  const bytes = createHash('shake256', { outputLength: 2 * length })
    .update(seed)
    .digest();
  const letters = ALPHABETS[alphabet];
  return Array.from({ length }, (_, at) => letters[bytes.readUInt16BE(2 * at) % letters.length]).join('');
}

const noises = fc.record({ alphabet: fc.nat(ALPHABETS.length - 1), length: fc.integer({ min: 12, max: 40 }) });
const shops = fc.record({
  prices: fc.array(fc.integer({ min: 1, max: 999 }), { minLength: 1, maxLength: NAMES.length }),
  stamp: noises,
  note: noises,
  seed: fc.nat(),
  exchanges: fc.integer({ min: 1, max: 4 }),
  isWrite: fc.boolean(),
});

function itemsOf({ prices, stamp, note, seed }, side, exchange) {
  return prices.map((price, at) => ({
    name: NAMES[at],
    price,
    stamp: noiseOf(stamp, `${seed} ${side} ${exchange} ${at}`),
    note: `Batch ${noiseOf(note, `${seed} ${side} ${exchange} ${at} note`)} holds ${price} pieces`,
  }));
}

const SLOW = { mostRuns: 5000 };
const FORMATS = {
  JSON: (items) => json({ items }),
  HTML: (items) =>
    html(
      `<meta charset="utf-8"><main>${items.map(({ name, price, stamp, note }) => `<div class="item" data-stamp="${stamp ?? ''}"><h2>${name}</h2><b>${price}</b><p>${note}</p></div>`).join('')}</main>`,
    ),
};

/** Each changes the mirror's item at a position. */
const CHANGES = [
  (items, at) => items[at].price++,
  (items, at) => Object.assign(items[at], { note: items[at].note.replace(/\d+ pieces/, '0 pieces') }),
  (items, at) => Object.assign(items[at], { note: items[at].note.replace('holds', 'lacks') }),
  (items, at) => Object.assign(items[at], { stamp: undefined }),
  (items, at) => Object.assign(items[at], { stamp: 'null' }),
  (items, at) => items.splice(at, 1),
  (items, at) => items.push({ ...items[at], name: 'tray' }),
];
const planted = fc.record({ change: fc.nat(CHANGES.length - 1), item: fc.nat(), exchange: fc.nat() });

/** `prepare` changes a side's items before anything is planted. */
function rowsOf(shop, render, plant, prepare = () => {}) {
  return Array.from({ length: shop.exchanges }, (_, exchange) => {
    const [app, baseline, mirror] = SIDES.map((side) => {
      const items = itemsOf(shop, side, exchange);
      prepare(items, side);
      const isPlanted = side === 'mirror' && plant && plant.exchange % shop.exchanges === exchange;
      if (isPlanted) CHANGES[plant.change](items, plant.item % items.length);
      return render(items);
    });
    return [app, mirror, { baseline, line: `${shop.isWrite ? 'POST' : 'GET'} /shops/${exchange}` }];
  });
}

const shown = ({ report }) =>
  JSON.stringify(report.routes[0].findings.map(({ example }) => ({ ...example, answers: undefined })));

for (const [name, render] of Object.entries(FORMATS)) {
  test(`in ${name}, noise that no rule knows gives no finding beside a baseline`, () =>
    check(
      fc.asyncProperty(shops, async (shop) => {
        const verdict = await verdictOn(rowsOf(shop, render));
        assert.deepEqual([verdict.findings, verdict.report.compared], [[], shop.exchanges], shown(verdict));
      }),
      SLOW,
    ));

  test(`in ${name}, one change among that noise is always found`, () =>
    check(
      fc.asyncProperty(shops, planted, async (shop, plant) => {
        const verdict = await verdictOn(rowsOf(shop, render, plant));
        assert.equal(verdict.report.different, 1, shown(verdict));
      }),
      SLOW,
    ));

  test(`in ${name}, a baseline hides no change that is found without it, also where other data has drifted`, () =>
    check(
      fc.asyncProperty(shops, planted, fc.boolean(), async (shop, plant, hasDrifted) => {
        const prepare = (items, side) => {
          for (const item of items) Object.assign(item, { stamp: 'a1', note: `Batch 7 holds ${item.price} pieces` });
          if (hasDrifted && side !== 'app') for (const item of items) item.note = item.note.replace('7', '8');
        };
        const rows = rowsOf(shop, render, plant, prepare);
        const alone = await verdictOn(rows.map(([, mirror, { baseline, ...request }]) => [baseline, mirror, request]));
        const beside = await verdictOn(rows);
        assert.ok(alone.findings.length > 0);
        assert.deepEqual(beside.findings, alone.findings);
      }),
      SLOW,
    ));
}
