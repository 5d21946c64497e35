import assert from 'node:assert/strict';
import { test } from 'node:test';
import { openBrowser } from '../support/browser.ts';
import { compare, sendHtml, sendJson } from '../support/comparing.ts';
import { ask, askAll, numbered } from '../support/network.ts';
import { needs } from '../support/packages.ts';
import { eventually } from '../support/waiting.ts';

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
      await page.getByText('3 changes found, in 4 of 4 exchanges so far.').waitFor();
      assert.deepEqual(await paths(), ['(status)', 'main > button.pay', 'footer > p.owner']);
      assert.deepEqual(await page.locator('.finding').last().locator('mark').allInnerTexts(), ['Inc', 'Ltd']);

      await page.keyboard.press('/');
      await page.keyboard.type('ltd');
      assert.deepEqual(await paths(), ['footer > p.owner']);
      for (const key of ['Tab', 'Tab', 'Tab', 'Enter']) await page.keyboard.press(key);
      await page.getByText(/--compare-ignore 'GET \/\w+ \| footer > p.owner'/).waitFor();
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
    ['2,000 changes found, in 5 of 5 exchanges so far.', 50],
  );
  await page.getByText('Show more').press('Enter');
  await page.locator('.finding:nth-child(51) > summary:focus').waitFor();
  await page.getByLabel('Search').fill('tx399');
  await page.locator('.finding').nth(1).waitFor({ state: 'detached' });
  assert.deepEqual(await page.locator('.finding .path').allInnerTexts(), ['tx399']);
});

/** Opens the saved report on this traffic. */
async function savedPage(t, handlers, paths, options) {
  const { wrapper } = await compare(t, handlers, (port) => askAll(port, paths));
  const page = await (await openBrowser(t)).newPage(options);
  await page.goto(`file://${wrapper.cwd}/report.html`);
  return page;
}

test(
  'a search shows the values and the command of the route that it finds, and finds any word of a card',
  CHROMIUM,
  async (t) => {
    const api = (more) =>
      sendJson(({ url }) => ({
        total: url.length * 1000 + more,
        shop: `${url.slice(1)}-house`,
        at: new Date(Date.now() + more).toISOString(),
        ...(more === 0 && { tax: 1 }),
      }));
    const page = await savedPage(t, [api(0), api(7)], ['/a', '/a', '/bb', '/quote']);
    const search = async (words, ...paths) => {
      await page.getByLabel('Search').fill(words);
      await eventually(
        async () => String(await page.locator('.card > summary .path').allInnerTexts()) === String(paths),
      );
    };
    await page.locator('.finding', { hasText: 'total' }).locator('summary').first().click();
    await search('/quote total', 'total');
    assert.match(await page.locator('.finding').innerText(), /6000.*6007.*GET \/quote \| total.*curl -i \S+\/quote/s);
    await search('missing', 'tax');
    await search('timestamp', 'at');
    await search('bb-house', 'tax', 'total');
    await search('absent');
    await page.getByText('No finding matches.').waitFor();
  },
);

test(
  'an opened card marks each finding and no noise as one, in a colour that is not green, with a legend',
  CHROMIUM,
  async (t) => {
    const api = (more) =>
      sendJson(() => ({
        items: [
          { id: 1, price: 10 + more },
          { id: 2, price: 20 + more },
        ],
        at: new Date(Date.now() + more).toISOString(),
      }));
    const page = await savedPage(t, [api(0), api(5)], ['/']);
    await page.locator('.finding summary').click();
    const findings = page.locator('.answers .copy mark:not(.noise)');
    await findings.first().waitFor();
    assert.deepEqual(await findings.allInnerTexts(), ['15', '25']);
    assert.ok((await page.locator('.answers .copy mark.noise').count()) > 0);
    const [red, green] = (await findings.first().evaluate((mark) => getComputedStyle(mark).backgroundColor)).match(
      /[\d.]+/g,
    );
    assert.ok(Number(red) > Number(green));
    assert.equal(await page.locator('.legend').innerText(), 'old value finding noise');
  },
);

test('a header, and an item far down a list, are in view in their panes', CHROMIUM, async (t) => {
  const api = (isNext) => (request, response) => {
    if (!isNext && request.url === '/cups') response.setHeader('X-Frame-Options', 'DENY');
    sendJson(() => numbered(400, 'cup-').map((name, id) => ({ id, name, stock: isNext && id === 351 ? 0 : 1 })))(
      request,
      response,
    );
  };
  const page = await savedPage(t, [api(false), api(true)], ['/cups']);
  for (const [path, text] of [
    ['x-frame-options', /X-Frame-Options: DENY/],
    ['stock', /cup-351/],
  ]) {
    const card = page.locator('.finding', { has: page.locator('summary', { hasText: path }) });
    await card.locator('summary').click();
    const pane = card.locator('.answers .app pre');
    assert.match(await pane.innerText(), text);
    const [box, mark] = [await pane.boundingBox(), await pane.locator('mark').first().boundingBox()];
    assert.ok(box.y <= mark.y && mark.y < box.y + box.height);
  }
});

test(
  'on a phone, a cut value shows its difference, and the sorted routes keep their names in view',
  CHROMIUM,
  async (t) => {
    const text = (word) => sendHtml(() => `<p>${'many words come first, '.repeat(9)}${word}</p>`);
    const page = await savedPage(t, [text('old'), text('new')], ['/a', '/b', '/b', '/c'], {
      viewport: { width: 360, height: 700 },
    });
    const [box, mark] = [
      await page.locator('.line.copy code').boundingBox(),
      await page.locator('.line.copy mark').boundingBox(),
    ];
    assert.ok(mark.y + mark.height <= box.y + box.height + 1);

    await page.getByText('Routes (3)').click();
    const names = page.locator('td:first-child');
    for (const order of ['ascending', 'descending']) {
      await page.getByRole('button', { name: 'Route' }).click();
      await page.locator(`[aria-sort=${order}]`).waitFor();
    }
    assert.deepEqual(await names.allInnerTexts(), ['GET /c', 'GET /b', 'GET /a']);
    assert.ok(await page.locator('.table').evaluate((table) => table.scrollBy(1000, 0) ?? table.scrollLeft > 0));
    assert.ok((await names.first().boundingBox()).x >= 0);
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 360);
  },
);
