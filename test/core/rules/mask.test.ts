import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Mask } from '../../../src/core/rules/mask.ts';
import { compare, sendHtml, sendJson } from '../../support/comparing.ts';
import { read } from '../../support/files.ts';
import { ask, askAll } from '../../support/network.ts';

const URLS = {
  '/cart;jsessionid=0A1B2C3D4E5F': '/cart;jsessionid=REDACTED',
  '/callback?code=abc&state=1&page=2': '/callback?code=REDACTED&state=REDACTED&page=2',
  '/login?pwd=a&pass=b&passenger=c': '/login?pwd=REDACTED&pass=REDACTED&passenger=c',
  'https://shop.test/#access_token=abc&tab=1': 'https://shop.test/#access_token=REDACTED&tab=1',
  '/password/reset/9f86d081884c7d659a2f': '/password/reset/REDACTED',
  '/posts/spring-sale-2024': '/posts/spring-sale-2024',
};

for (const [url, masked] of Object.entries(URLS))
  test(`${url} is shown as ${masked}`, () => assert.equal(new Mask().url(url), masked));

test('no secret reaches a report or the log, whatever its place', async (t) => {
  const side = (version) => (request, response) =>
    (request.url === '/form'
      ? sendHtml(() => `<p>${version}</p><input type="hidden" name="csrf_token" value="LEAKform${version}">`)
      : sendJson(() => ({ version, reset: 'https://shop.test/reset?token=LEAKlink' })))(request, response);
  const traffic = async (port) => {
    await ask(port, '/s/LEAKsessionvalue/cart', { headers: { Cookie: 'id=LEAKsessionvalue' } });
    await ask(port, '/login', { body: 'log=a&pwd=LEAKpwd' });
    await askAll(port, ['/callback?code=LEAKcode', '/form']);
  };
  const flags = ['--verbose', '--http-set-header', 'X-Bypass: LEAKheader', '--http-set-param', 'preview=LEAKparam'];
  const { wrapper, report } = await compare(t, [side('a'), side('b')], traffic, flags);
  assert.equal(report.different, 4);
  const shown = read(wrapper.cwd, 'report.json') + read(wrapper.cwd, 'report.html') + wrapper.stderr;
  assert.deepEqual(shown.match(/LEAK[a-z]+/g), null);
});

const BY_LOOKS = {
  '{"n":4242424242424242,"m":"3782 822463 10005"}': '{"n":REDACTED,"m":"REDACTED"}',
  'pay 4242-4242-4242-4242 to DE89 3704 0044 0532 0130 00.': 'pay REDACTED to REDACTED.',
  'GB82WEST12345698765432 of 078-05-1120': 'REDACTED of REDACTED',
  '/bot123456789:AAHdqTcvCH1vGWJxfSeofSAs0K5PALDsaw/sendMessage': '/botREDACTED/sendMessage',
  'Go to https://shop.test/reset/MQ/c3k9x2-8f14e45fceea167a5a36/ now': 'Go to https://shop.test/reset/MQ/REDACTED/ now',
  'postgres://shop:hunter/2@db.test/shop': 'postgres://shop:REDACTED@db.test/shop',
};

for (const [text, masked] of Object.entries(BY_LOOKS))
  test(`${text} is masked by its looks`, () => assert.equal(new Mask().text(text), masked));

const LIVE = { secretHeaders: [], secretFields: [], secretValues: [], isLive: true };

test('times, ids, versions and ports are shown, also from live traffic', () => {
  const text = [
    '{"session":{"updatedAt":"2026-01-05T12:00:00+02:00"},"ms":1767614400003,"id":4242424242424241}',
    '20260105120000 logo@2x.png react@18.2.0 http://shop.test:8080/@shop 0.4242424242424242 /users/9f86d081884c7d659a2f',
  ].join(' ');
  assert.equal(new Mask(LIVE).text(text), text);
});

test('mail addresses and phone numbers are masked in live traffic alone', () => {
  const text = 'to a.b@shop.test or ?m=a%40shop.test, +44 20 7946 0958, (555) 010-0199 {"phone":"5550100"}';
  assert.equal(new Mask().text(text), text);
  assert.equal(new Mask(LIVE).text(text), 'to REDACTED or ?m=REDACTED, REDACTED, REDACTED {"phone":"REDACTED"}');
});
