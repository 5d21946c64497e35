import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { test } from 'node:test';
import zlib from 'node:zlib';
import { html, json, plain, typed, verdictOn, xml } from '../../support/verdict.ts';

const item = (id, price = id * 10) => ({ id, name: `item ${id}`, price });
const rows = (...cells) =>
  html(`<table class="stock">${cells.map((cell) => `<tr><td>${cell}</td><td>1</td></tr>`).join('')}</table>`);
const [script, lines] = [typed('text/javascript'), typed('application/x-ndjson')];
const redirect = (Location) => ({ status: 302, headers: { Location } });
const cookie = (line) => ({ headers: { 'Set-Cookie': line } });
const action = typed('text/x-component');
const base64 = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');
const jwt = (claims) =>
  `${base64({ alg: 'HS256' })}.${base64(claims)}.${createHash('md5').update(base64(claims)).digest('base64url')}`;
const hidden = (...names) =>
  html(`<form>${names.map((name) => `<input type="hidden" name="${name}">`).join('')}</form>`);
const parts = (boundary, body) =>
  typed(`multipart/mixed; boundary=${boundary}`)(
    `--${boundary}\r\n\r\nhello\r\n--${boundary}\r\nContent-Type: application/json\r\n\r\n${body}\r\n--${boundary}--`,
  );

/** For each case: the two answers, the findings, and perhaps the request and settings. */
const CASES = {
  'an item is missing from a list': [json([1, 2, 3].map((id) => item(id))), json([item(2), item(3)]), ['[] missing']],
  'a wrapped app names its inner port': [
    redirect('http://shop.test:5001/a'),
    redirect('http://shop.test:5000/a'),
    [],
    { headers: { Host: 'shop.test:5000' } },
  ],
  'a list is reversed, and one price changed': [
    json([item(1), item(2)]),
    json([item(2), item(1, 5)]),
    ['[] reordered', '[].price changed'],
  ],
  'an item with no id is added in front': [
    json([{ a: 'x' }, { a: 'y' }]),
    json([{ a: 'w' }, { a: 'x' }, { a: 'y' }]),
    ['[] added'],
  ],
  'an object is keyed by ids': [
    json({ 17: { n: 1 }, 18: { n: 2 } }),
    json({ 17: { n: 1 }, 18: { n: 3 } }),
    ['*.n changed'],
  ],
  'a key is a link with another id': [
    json({ '/posts/7?a=b': { n: 1 } }),
    json({ '/posts/703?a=b': { n: 2 } }),
    ['["/posts/7?a=b"] changed', '["/posts/7?a=b"].n changed'],
  ],
  'an object of nonces, beside a value of another': [
    json({ nonce: { save: '3f9a1c77b2' }, order: { code: '3f9a1c77b2' } }),
    json({ nonce: { save: 'd05e8b42a6' }, order: { code: 'd05e8b42a6' } }),
    ['order.code changed'],
  ],
  'a key is named __proto__': [
    { body: '{"__proto__":1}' },
    { body: '{"constructor":1}' },
    ['__proto__ missing', 'constructor added'],
  ],
  'JSON Lines': [lines('{"a":1}\n{"a":2}\n'), lines('{"a":1}\r\n{"a":3}'), ['[].a changed']],
  'markup is only written differently': [
    html('<p class="a b" id=x>1 &amp;  2<!-- c --></p>'),
    html("\n<P id='x' class='b  a'>\n1 &#38; 2</P>"),
    [],
  ],
  'spacing in a <pre>': [html('<pre>a  b</pre>'), html('<pre>a b</pre>'), ['pre changed']],
  'a row is missing among like ones': [
    rows('a 1', 'a 2', 'a 3', 'a 4'),
    rows('a 1', 'a 3', 'a 4'),
    ['table.stock > tr missing'],
  ],
  'rows are swapped': [rows('a', 'b', 'c'), rows('c', 'b', 'a'), ['table.stock > tr reordered']],
  'an attribute changed': [
    html('<a class="logout" href="/out">x</a>'),
    html('<a class="logout" href="/in">x</a>'),
    ['a.logout@href changed'],
  ],
  'a class is added': [html('<b class="a">x</b>'), html('<b class="a off">x</b>'), ['b.a@class changed']],
  'a path holds no id': [
    html('<li id="order-7"><b>1</b></li>'),
    html('<li id="order-7"><b>2</b></li>'),
    ['li > b changed'],
  ],
  'JSON in a script': [
    html('<script>window.S = {"price":1};</script>'),
    html('<script>window.S = {"price":2};</script>'),
    ['script $.price changed'],
  ],
  'a script is gone': [
    html('<script src="/checkout-3f9a1c7b.js"></script><script src="/a.js"></script>'),
    html('<script src="/a.js"></script>'),
    ['script missing'],
  ],
  XML: [xml('<o><total>1</total><n a="1"/></o>'), xml('<o>\n<total>2</total><n a="1"></n></o>'), ['o > total changed']],
  'a line is added to a text': [plain('a\nb\nc'), plain('a\nnew\nb\nc'), ['(line 2) added']],
  'a script answers a write': [script('show(1)'), script('show(2)'), ['(line 1) changed'], { line: 'POST /' }],
  'a script has other code': [script('show(1)'), script('hide(2)'), []],
  'a script has another literal': [
    script('env = { api: "a" } // 1'),
    script('env = {api: "b"} // 2'),
    ['(body) api changed'],
  ],
  'a fingerprinted script has one': [script('show(1)'), script('show(2)'), [], { line: 'GET /app-3f9a1c7b.js' }],
  'a component tree is streamed in a script': [1, 2]
    .map((n) => html(`<script>self.__next_f.push([1,"${n}:I[${n}]"])</script>`))
    .concat([[]]),
  'a server action gives another result, in another build': [
    action('0:{"a":"$@1","b":"one"}\n2:I[17]\n1:{"ok":true,"view":["$","p",null,{}]}'),
    action('0:{"a":"$@2","b":"two"}\n1:I[40]\n2:{"ok":false,"view":["$","b",null,{}]}'),
    ['ok changed'],
    { line: 'POST /' },
  ],
  'a Link header in a JSON string, which is no HTML': [
    json({ a: '<http://a.test/?page=1>; rel=next' }),
    json({ a: '<http://a.test/?page=2>; rel=next' }),
    ['a changed'],
  ],
  'HTML in a JSON string': [json({ a: '<p class="n">1</p>' }), json({ a: "<p class='n'>2</p>" }), ['a p.n changed']],
  'JSON in a JSON string': [json({ a: '{"b":1,"c":2}' }), json({ a: '{"c":3, "b":1}' }), ['a $.c changed']],
  'JSON in an attribute': [html(`<p data-a='{"b":1}'>`), html(`<p data-a='{"b":2}'>`), ['p@data-a $.b changed']],
  "a JWT's claims": [
    json({ token: jwt({ role: 'member' }) }),
    json({ token: jwt({ role: 'admin' }) }),
    ['token $.role changed'],
  ],
  'a cursor': [json({ next: base64({ after: 7 }) }), json({ next: base64({ after: 8 }) }), ['next $.after changed']],
  'the parts of a multipart answer': [parts('one', '{"a":1}'), parts('two', '{"a":2}'), ['(part 2) $.a changed']],
  'an ignored value, with all that is inside it': [
    json({ a: '<p>1</p>' }),
    json({ a: '<p>2</p><hr>' }),
    [],
    {},
    { ignores: ['a'] },
  ],
  'implied tags': [
    html('<title>a</title><table><tr><td>1</table>'),
    html('<html><head><title>a</title></head><body><table><tbody><tr><td>1</tbody></table></body></html>'),
    [],
  ],
  'an attribute of a tag that is left out': [
    html('<html lang="de"><p>1</p></html>'),
    html('<p>1</p>'),
    ['html@lang missing'],
  ],
  'a selector with implied tags': [rows('a'), rows('b'), [], {}, { ignores: ['body > table.stock > tbody > tr'] }],
  'hidden inputs in another order': [hidden('a', 'b'), hidden('b', 'a'), []],
  'a lost space': [html('<p>Read <a>this</a></p>'), html('<p>Read<a>this</a></p>'), ['p changed']],
  'a space that has moved into a link': [html('<p>Read <a>this</a></p>'), html('<p>Read<a> this</a></p>'), []],
  'a lost doctype': [html('<!DOCTYPE html><p>1'), html('<p>1'), ['(doctype) missing']],
  'a lost charset': [typed('text/html; charset=utf-8')('<p>é'), html('<p>é'), ['(format) changed']],
  'a byte-order mark before JSON': [json(1), typed('application/json')('\ufeff1'), ['(format) changed']],
  'XML that is not well formed': [xml('<a>&amp;</a>'), xml('<a>&</a>'), ['(format) changed']],
  'the same fault on both sides': [xml('<a>&</a>'), xml('<a>&</a> '), []],
  'a broken coding': [plain('a'), plain('a', 200, { 'Content-Encoding': 'gzip' }), ['(format) changed']],
  'a large body that has shrunk': [plain('a'.repeat(2_200_000)), plain('a'), ['(format) changed']],
  'a decimal that has lost digits': [
    { body: '[1.123456789012345678]' },
    { body: '[1.1234567890123457]' },
    ['[] changed'],
  ],
  'a double that is written in full': [{ body: '[0.1]' }, { body: '[0.10000000000000001]' }, []],
  'a header that a client acts on': [
    { headers: { 'X-Frame-Options': 'DENY', 'X-Own': 'a' } },
    {},
    ['header:x-frame-options missing'],
  ],
  'a set of tokens in another order': [{ headers: { Allow: 'GET, PUT' } }, { headers: { Allow: 'PUT,GET' } }, []],
  "a cookie's value, unasked": [cookie('theme=dark'), cookie('theme=light'), []],
  'two times in the past that delete a cookie': ['2025', '1970']
    .map((year) => cookie(`a=; Expires=01 Jan ${year} 00:00:00 GMT`))
    .concat([[]]),
  'a cookie that a recording has redacted': [cookie('REDACTED'), cookie('sid=1; Secure'), []],
  'a cookie beside a recording that has none': [{}, cookie('sid=1'), [], {}, { isRecorded: true }],
  'two charsets': [
    typed('text/html; charset=utf-8')('<p>é€</p>'),
    typed('text/html')(Buffer.from('<meta charset=windows-1252><p>\xe9\x80</p>', 'latin1')),
    ['meta added'],
  ],
  'a redirect leads elsewhere': [redirect('/a'), redirect('/b'), ['header:location changed']],
  'an escape is lost': [redirect('/a%2Fb'), redirect('/a/b'), ['header:location changed']],
  'a cookie loses an attribute': [
    cookie('sid=3f9a1c7be2d04a68; Secure; Path=/'),
    cookie('sid=c07d52e91ab6f3e4; path=/'),
    ['header:set-cookie.sid.secure missing'],
  ],
  'shapes with other data': [
    json({ a: [item(1)], b: null, c: [] }),
    json({ a: [item(7), item(8)], b: 'x', c: [1] }),
    [],
    {},
    { isShapeOnly: true },
  ],
  'shapes with a lost key': [
    json({ a: [item(1)] }),
    json({ a: [{ id: 1, name: 'x' }] }),
    ['a[].price missing'],
    {},
    { isShapeOnly: true },
  ],
  'shapes of pages': [html('<p>1'), html('<div>2'), [], {}, { isShapeOnly: true }],
  "another build's ids for the actions of forms": [
    ...['60e3be6c4f94724970cb38a4de06c460', '60766674b12c1348342acedcc2aaa156'].map((id) =>
      html(
        `<form><input type="hidden" name="$ACTION_ID_${id}"><input type="hidden" name="$ACTION_1:0" value='{"id":"${id}"}'></form>`,
      ),
    ),
    [],
  ],
  'ignored literals of inline scripts, beside a change in the page': [
    ...[1, 2].map((n) => html(`<script>var a = ${n}</script><div><script>b(${n})</script><p>${n}</p></div>`)),
    ['div > p changed'],
    {},
    { ignores: ['* > script'] },
  ],
  'ignored literals of a script file': [script('var a = 1'), script('var a = 2'), [], {}, { ignores: ['(body) *'] }],
  'all headers ignored': [
    json(1, 200, { 'Set-Cookie': 'a=1; Secure', 'Cache-Control': 'private' }),
    json(2, 200, { 'Set-Cookie': 'a=1', 'Cache-Control': 'public' }),
    ['$ changed'],
    {},
    { ignores: ['header:*'] },
  ],
  'an ignored format': [
    json({ a: 1 }),
    { ...json({}), body: '\ufeff{"a":2}' },
    ['a changed'],
    {},
    { ignores: ['(format)'] },
  ],
  'an ignored line of a text': [plain('1\n2'), plain('3\n4'), ['(line 1) changed'], {}, { ignores: ['(line 2)'] }],
  'a line or the body names no part of a page': [
    html('<p>1</p>'),
    html('<p>2</p>'),
    ['p changed'],
    {},
    { ignores: ['(line 1)', '(body)'] },
  ],
  'an ignored ancestor': [
    html('<div class="ad"><p><b><i>1</i></b></p></div>'),
    html('<div class="ad"><p><b><i>2</i></b></p></div>'),
    [],
    {},
    { ignores: ['div.ad'] },
  ],
  'a bare word names an element too': [html('<nav>1</nav>'), html('<nav>2</nav>'), [], {}, { ignores: ['nav'] }],
  'a JSON path names no element': [
    html('<nav>1</nav>'),
    html('<nav>2</nav>'),
    ['nav changed'],
    {},
    { ignores: ['$.nav'] },
  ],
  'ignored text': [
    html('<p>In 3ms</p><b>In 3ms: 5</b>'),
    html('<p>In 41ms</p><b>In 4ms: 6</b>'),
    ['b changed'],
    {},
    { texts: ['\\d+ms'] },
  ],
};

for (const [name, [app, copy, expected, request, settings]] of Object.entries(CASES)) {
  test(`${name}: ${expected.join(', ') || 'no finding'}`, async () => {
    const { findings, report } = await verdictOn([[app, copy, request]], settings);
    assert.deepEqual([findings, report.compared, report.different], [expected, 1, Math.sign(expected.length)]);
  });
}

test('what the copying itself causes is uncompared, and a 5xx never is', async () => {
  const broken = (status) => ({
    status,
    headers: { 'Content-Encoding': 'gzip' },
    body: zlib.gzipSync('abc').subarray(0, 12),
  });
  const [conditional, upgrade] = [{ headers: { 'If-None-Match': '"a"' } }, { line: 'GET /ws' }];
  const { report } = await verdictOn([
    [{ status: 304 }, plain('a'), conditional],
    [{ status: 101 }, plain('a', 400), upgrade],
    [broken(200), broken(200)],
    [{ status: 304 }, plain('a', 500), conditional],
    [{ status: 101 }, plain('a', 502), upgrade],
    [broken(200), broken(503)],
  ]);
  const { not_modified, upgrade: upgrades, undecodable } = report.uncompared;
  assert.deepEqual([not_modified, upgrades, undecodable, report.different], [1, 1, 1, 3]);
});

const routesOf = async (requests, settings) =>
  (
    await verdictOn(
      requests.map((request) => [json(1), json(1), request]),
      settings,
    )
  ).report.routes
    .map(({ route, compared }) => `${route} ${compared}`)
    .sort();

test('an operation is a route of its own', async () => {
  const post = (body, headers) => ({
    line: 'POST /api',
    body: typeof body === 'string' ? body : JSON.stringify(body),
    headers,
  });
  const requests = [
    post({ query: 'mutation Pay { a }' }),
    post({ query: '{ cart { id } }' }),
    post({ jsonrpc: '2.0', method: 'eth.call' }),
    post('<a/>', { SOAPAction: '"urn:shop/GetPrice"' }),
    post({ query: 'kettles' }),
  ];
  assert.deepEqual(await routesOf(requests), [
    'POST /api (GetPrice) 1',
    'POST /api (Pay) 1',
    'POST /api (cart) 1',
    'POST /api (eth.call) 1',
    'POST /api 1',
  ]);
});

test('rare siblings fold into one route, the earlier ones too, and well-used ones stay', async () => {
  const slugs = Array.from(
    { length: 80 },
    (_, at) => `/post-${String.fromCharCode(97 + (at % 26), 97 + at / 26)}/likes`,
  );
  const lines = [...Array(20).fill('/cart'), ...slugs, '/tags/a', '/tags/b'].map((path) => ({ line: `GET ${path}` }));
  assert.deepEqual(await routesOf(lines, { routes: ['/tags/:tag'] }), [
    'GET /:slug/likes 80',
    'GET /cart 20',
    'GET /tags/:tag 2',
  ]);
});

test('past the limits on paths, noise stays noise and a change is still found', async () => {
  const many = (value, last) =>
    json({ ...Object.fromEntries(Array.from({ length: 3000 }, (_, at) => [`k${at}`, value])), last });
  const [before, after] = [0, 900].map((ms) => new Date(Date.UTC(2026, 11, 21, 11, 54, 54, ms)));
  assert.equal((await verdictOn([[many(before, 1), many(after, 1)]])).report.different, 0);
  assert.equal((await verdictOn([[many(before, 1), many(after, 2)]])).report.different, 1);
});

test('what was found before a limit stands, and the rest is counted as uncompared', async () => {
  const deep = (price) => ({ body: `{"price":${price},"deep":${'['.repeat(900)}${']'.repeat(900)}}` });
  const { findings, report } = await verdictOn([[deep(1), deep(2)]]);
  assert.deepEqual([findings, report.uncompared.too_large], [['price changed'], 1]);
});
