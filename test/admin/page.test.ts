import assert from 'node:assert/strict';
import { test } from 'node:test';
import { openBrowser } from '../support/browser.ts';
import { compare, sendHtml, sendJson } from '../support/comparing.ts';
import { ask, askAll, numbered } from '../support/network.ts';
import { needs } from '../support/packages.ts';

const CHROMIUM = needs('chromium');

const site = (isNext) => (request, response) => {
  if (request.url === '/search' && isNext) return response.writeHead(500).end();
  const button = request.url === '/cart' && !isNext ? '<button class="pay">Pay</button>' : '';
  sendHtml(() => `<main>${button}</main><footer><p class="owner">Shop ${isNext ? 'Ltd' : 'Inc'}</p></footer>`)(
    request,
    response,
  );
};

test(
  'the page ranks by harm, joins one cause, filters, works by keyboard and keeps what is open',
  CHROMIUM,
  async (t) => {
    const page = await (await openBrowser(t)).newPage();
    const paths = () => page.locator('.finding .path').allInnerTexts();
    const traffic = async (port, wrapper) => {
      await askAll(port, ['/a', '/b', '/cart', '/search']);
      await page.goto(`http://127.0.0.1:${await wrapper.port('admin')}/`);
      await page.getByText('3 changes found, in 4 of 4 exchanges.').waitFor();
      assert.deepEqual(await paths(), ['(status)', 'main > button.pay', 'footer > p.owner']);
      assert.deepEqual(await page.locator('.finding').last().locator('mark').allInnerTexts(), ['Inc', 'Ltd']);

      await page.keyboard.press('/');
      await page.keyboard.type('ltd');
      assert.deepEqual(await paths(), ['footer > p.owner']);
      for (const key of ['Tab', 'Tab', 'Tab', 'Enter']) await page.keyboard.press(key);
      await page.getByText("--compare-ignore 'footer > p.owner'").waitFor();
      await ask(port, '/c');
      await page.getByText('and 3 more routes').waitFor();
      assert.deepEqual(
        await page.evaluate(() => [document.activeElement.tagName, document.activeElement.parentElement.open]),
        ['SUMMARY', true],
      );

      await page.getByLabel('Search').fill('');
      await page.getByLabel('Kind').selectOption('missing');
      assert.deepEqual(await paths(), ['main > button.pay']);
    };
    await compare(t, [site(false), site(true)], traffic);
  },
);

test('of 2,000 findings, only a page is drawn, and each can be found', CHROMIUM, async (t) => {
  const api = (value) =>
    sendJson(({ url }) => Object.fromEntries(numbered(400, `${url.slice(1)}x`).map((key) => [key, value])));
  const traffic = async (port, wrapper) => {
    await askAll(port, ['/p', '/q', '/r', '/s', '/t']);
    await wrapper.counted(({ compared }) => compared === 5);
  };
  const { wrapper } = await compare(t, [api(1), api(2)], traffic);
  const page = await (await openBrowser(t)).newPage();
  await page.goto(`file://${wrapper.cwd}/report.html`);
  assert.deepEqual(
    [await page.locator('.verdict').innerText(), await page.locator('.finding').count()],
    ['2,000 changes found, in 5 of 5 exchanges.', 50],
  );
  await page.getByLabel('Search').fill('tx399');
  assert.deepEqual(await page.locator('.finding .path').allInnerTexts(), ['tx399']);
});
