import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Mask } from '../../src/rules/mask.ts';
import { compare, sendHtml, sendJson } from '../support/comparing.ts';
import { read } from '../support/files.ts';
import { ask, askAll } from '../support/network.ts';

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
