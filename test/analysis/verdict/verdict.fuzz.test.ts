import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { test } from 'node:test';
import fc from 'fast-check';
import { check, mutated } from '../../support/properties.ts';
import { html, json, NOW, plain, verdictOn, xml } from '../../support/verdict.ts';

const bytesOf = (seed) => createHash('sha256').update(seed).digest();
const hex = (seed, length) => bytesOf(seed).toString('hex').slice(0, length);
const local = (ms, locale, options) => new Date(ms).toLocaleString(locale, { timeZone: 'Asia/Kolkata', ...options });

/** Each kind of noise: the name of its field, and its value for a side with a seed, a host and a clock. */
const NOISE = [
  ['csrfToken', ({ seed }) => bytesOf(seed).toString('base64url')],
  ['signature', ({ seed }) => bytesOf(seed).toString('base64')],
  ['requestId', ({ seed }) => hex(seed, 32).replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-')],
  [
    'link',
    ({ seed, host }) => `http://${host}/in?back=${encodeURIComponent(`http://${host}/a`)}&nonce=${hex(seed, 16)}`,
  ],
  ['asset', ({ seed }) => `/assets/app-${hex(seed, 16)}.js`],
  ['saved', ({ ms }) => new Date(ms).toISOString()],
  ['shown', ({ ms }) => local(ms, 'en-US')],
  ['printed', ({ ms }) => local(ms, 'en-GB', { dateStyle: 'full', timeStyle: 'short' })],
  ['expires', ({ ms }) => new Date(ms + 86_400_000).toUTCString()],
];
const NAMES = ['kettle', 'teapot', 'saucer', 'spoon', 'tray', 'caddy'];

const products = fc.array(fc.record({ price: fc.nat(999), noise: fc.subarray(NOISE) }), {
  minLength: 1,
  maxLength: NAMES.length,
});
const lags = fc.oneof(fc.nat(5000), fc.nat(90 * 86_400_000));

function sides(list, seed, lagMs) {
  const side = (host, ms) =>
    list.map(({ price, noise }, at) => ({
      name: NAMES[at],
      price,
      noise: Object.fromEntries(
        noise.map(([name, make]) => [name, make({ seed: `${seed} ${host} ${at} ${name}`, host, ms })]),
      ),
    }));
  return [side('shop.test', NOW), side('next.test:8080', NOW + lagMs)];
}

const SLOW = { mostRuns: 5000 };
const FORMATS = {
  JSON: {
    render: (items) => json({ items: items.map(({ name, noise, ...rest }) => ({ title: name, ...rest, ...noise })) }),
    price: 'items[].price',
    item: 'items[]',
  },
  HTML: {
    render(items) {
      const noiseOf = (noise) =>
        Object.entries(noise)
          .map(([name, value]) => `<input name="${name}" value="${value.replaceAll('&', '&amp;')}">`)
          .join('');
      return html(
        `<main>${items.map(({ name, price, noise }) => `<form class="item"><h2>${name}</h2>${noiseOf(noise)}<p class="price">${price}</p></form>`).join('')}</main>`,
      );
    },
    price: 'form.item > p.price',
    item: 'main > form.item',
  },
};

for (const [name, { render, price, item }] of Object.entries(FORMATS)) {
  test(`in ${name}, any mix of noise gives no finding`, () =>
    check(
      fc.asyncProperty(products, fc.nat(), lags, async (list, seed, lagMs) => {
        const { findings, report } = await verdictOn([sides(list, seed, lagMs).map(render)], { lagMs });
        assert.deepEqual([findings, report.compared], [[], 1], JSON.stringify(report.routes[0].findings));
      }),
      SLOW,
    ));

  test(`in ${name}, one change among that noise gives one finding, at its path`, () =>
    check(
      fc.asyncProperty(products, fc.nat(), lags, fc.nat(), fc.nat(2), async (list, seed, lagMs, place, change) => {
        const [app, copy] = sides(list, seed, lagMs);
        const at = place % list.length;
        if (change === 0) copy[at].price++;
        else (change === 1 ? copy : app).splice(at, 1);
        const { findings } = await verdictOn([[render(app), render(copy)]], { lagMs });
        assert.deepEqual(findings, [[`${price} changed`, `${item} missing`, `${item} added`][change]]);
      }),
      SLOW,
    ));
}

const SAMPLES = fc.constantFrom(
  '<!doctype html><html><head><title>a</title><script>var a = {"b":[1]};</script></head><body><ul><li><a href="/a?b=1">x</a><li>y</ul><svg><path d="M1"/></svg></body></html>',
  '<?xml version="1.0"?><a xmlns:b="c"><b:d e="f"><![CDATA[g]]></b:d></a>',
  '{"a":[{"id":1,"b":"2026-12-21T11:54:54Z"},{"id":2,"b":null}],"c":12345678901234567890}',
);
const TOKENS = ['<', '>', '</p>', '<p>', '"', '&', '<!--', '[', '{', '\n', '%', '11:54', '<script>'];

test('any two damaged bodies are judged or counted, and each equals itself', () =>
  check(
    fc.asyncProperty(
      mutated(SAMPLES, TOKENS),
      mutated(SAMPLES, TOKENS),
      fc.constantFrom(html, xml, plain),
      async (one, other, wrap) => {
        const { report } = await verdictOn([
          [wrap(one), wrap(other), { line: 'GET /two' }],
          [wrap(one), wrap(one), { line: 'GET /one' }],
        ]);
        assert.deepEqual([report.compared, report.routes.find(({ route }) => route === 'GET /one').different], [2, 0]);
        assert.ok(report.routes.every(({ findings }) => findings.every(({ example }) => example !== null)));
      },
    ),
    SLOW,
  ));
