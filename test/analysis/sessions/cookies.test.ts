import assert from 'node:assert/strict';
import { test } from 'node:test';
import { followSteps, redirect, withForm } from '../../support/following.ts';
import { json, NOW } from '../../support/verdict.ts';

/** Values that nobody could guess, written as `<name>`. */
const secrets = (text) => text.replace(/<(\w+)>/g, (_, name) => `${name}0x9F8e7D6c5B4a3Q2z1`);
const names = (text) => text?.replace(/(\w+)0x9F8e7D6c5B4a3Q2z1/g, '<$1>');
const setting = (...cookies) =>
  json({}, 200, { 'Set-Cookie': cookies.map((line) => secrets(/Path=/.test(line) ? line : `${line}; Path=/`)) });
const carrying = (line, cookie, more) => ({ line: secrets(line), headers: { Cookie: secrets(cookie), ...more } });
const logIn = (cookie) => withForm('POST /enter', 'password=a', { Cookie: secrets(cookie) });
const dated = (answer, ms) => ({ ...answer, headers: { ...answer.headers, Date: new Date(ms).toUTCString() } });
const [HOUR, DAY] = [3_600_000, 86_400_000];
const expires = (ms) => `Expires=${new Date(ms).toUTCString()}`;
const guestAndAnn = [
  ['GET /', setting('sid=<guest>'), setting('sid=<GUEST>')],
  [logIn('sid=<guest>'), setting('sid=<ann>'), setting('sid=<ANN>')],
];
const twoSteps = [
  'GET /start',
  ...['a', 'A'].map((id) => ({
    ...setting(`step=<${id}>; Path=/step/<${id}>`, `resume=<${id}>; Path=/resume/<${id}>`),
  })),
];
/** A random id can read as words. Only its signatures are then credentials, one for each path. */
const signedSteps = (line, ids, tag) => [
  line,
  ...ids.map((id, side) =>
    setting(
      ...['step', 'resume'].flatMap((name) => [
        `${name}=${id}; Path=/${name}`,
        `${name}.sig=<${side === 0 ? name + tag : (name + tag).toUpperCase()}>; Path=/${name}`,
      ]),
    ),
  ),
];
const WORDY = 'k-zY_opsadS4bCxig7pfa';
const twoPaths = [
  'GET /',
  setting('sid=<a>; Path=/shop', 'sid=<b>; Path=/blog'),
  setting('sid=<A>; Path=/shop', 'sid=<B>; Path=/blog'),
];
const publicKey = (key) => ({ ...json({ api_key: secrets(key) }) });

/** Steps, and the cookies of the last copy. The mirror's values are in capitals. */
const CASES = {
  'a login leads to its own cookie': [[...guestAndAnn, [carrying('GET /', 'sid=<ann>')]], 'sid=<ANN>'],
  'the cookie from before a login stays a guest': [[...guestAndAnn, [carrying('GET /', 'sid=<guest>')]], 'sid=<GUEST>'],
  'also when the login has a cookie of its own, and the mirror renews the old one': [
    [
      guestAndAnn[0],
      [logIn('sid=<guest>'), setting('auth=<ann>'), setting('auth=<ANN>', 'sid=<ANNS>')],
      [carrying('GET /', 'sid=<guest>')],
    ],
    'sid=<GUEST>',
  ],
  'a logout that the mirror botched does not make every guest that user': [
    [
      ...guestAndAnn,
      [carrying('POST /leave', 'sid=<ann>'), setting('sid=<guest>'), setting('sid=<ANNS>')],
      [carrying('GET /', 'sid=<guest>')],
    ],
    'sid=<GUEST>',
  ],
  'a value that two clients were given leads to its counterpart alone': [
    [
      ['GET /', setting('sid=<guest>'), setting('sid=<GUEST>', 'cart=<FIRST>')],
      ['GET /', setting('sid=<guest>'), setting('sid=<GUEST>', 'cart=<SECOND>')],
      [carrying('GET /', 'sid=<guest>')],
    ],
    'sid=<GUEST>',
  ],
  'a public key ties nobody to a session': [
    [
      ['GET /', publicKey('<key>'), { ...publicKey('<KEY>'), headers: setting('sid=<FIRST>').headers }],
      ['GET /', publicKey('<key>'), publicKey('<KEY>')],
      [{ line: 'GET /', headers: { 'X-Api-Key': secrets('<key>') } }],
    ],
    undefined,
  ],
  'a second login that gives the same signed cookie replaces the one that only the mirror gave the guest': [
    [
      ['GET /', publicKey('<key>'), { ...publicKey('<KEY>'), headers: setting('sid=<GUEST>').headers }],
      ['POST /login', setting('sid=<ann>'), setting('sid=<ANN>')],
      [{ line: 'POST /login', headers: { 'X-Api-Key': secrets('<key>') } }, setting('sid=<ann>'), setting('sid=<ANN>')],
      [carrying('GET /', 'sid=<ann>', { 'X-Api-Key': secrets('<key>') })],
    ],
    'sid=<ANN>',
  ],
  'two cookies share a value, on paths that hold it': [
    [twoSteps, [carrying('GET /resume/<a>', 'resume=<a>')]],
    'resume=<A>',
  ],
  'a value that reads as words goes with the signature on its own path': [
    [
      signedSteps('GET /start', [WORDY, '<A>'], 'a'),
      [carrying('GET /resume', `resume=${WORDY}; resume.sig=<resumea>`)],
    ],
    'resume=<A>; resume.sig=<RESUMEA>',
  ],
  'and not with an older cookie of its name, which the client no longer sends': [
    [
      twoSteps,
      signedSteps(carrying('GET /resume/<a>', 'resume=<a>'), [WORDY, '<B>'], 'b'),
      [carrying('GET /step', `step=${WORDY}; step.sig=<stepb>`)],
    ],
    'step=<B>; step.sig=<STEPB>',
  ],
  'two cookies share a name: the first': [[twoPaths, [carrying('GET /shop', 'sid=<a>')]], 'sid=<A>'],
  'two cookies share a name: the second': [[twoPaths, [carrying('GET /blog', 'sid=<b>')]], 'sid=<B>'],
  'a path holds an id that a write created': [
    [
      [
        'POST /carts',
        ...[
          [7, 'a'],
          [507, 'A'],
        ].map(([id, key]) => redirect(`/carts/${id}`, setting(`key=<${key}>; Path=/carts/${id}`).headers)),
      ],
      [carrying('GET /carts/7', 'key=<a>')],
    ],
    'key=<A>',
  ],
  "the app's cookie is judged by the time of the recording": [
    [['GET /', setting(`sid=<a>; ${expires(NOW + HOUR)}`), setting('sid=<A>')], [carrying('GET /', 'sid=<a>')]],
    'sid=<A>',
  ],
  "the mirror's is judged by the mirror's clock": [
    [
      ['GET /', setting('sid=<a>'), dated(setting(`sid=<A>; ${expires(DAY + HOUR)}`), DAY)],
      [carrying('GET /', 'sid=<a>')],
    ],
    'sid=<A>',
  ],
  'a cookie that the mirror has deleted is not sent': [
    [
      guestAndAnn[0],
      [carrying('GET /', 'sid=<guest>'), json({}), setting('sid=; Max-Age=0')],
      [carrying('GET /', 'sid=<guest>; theme=dark')],
    ],
    'theme=dark',
  ],
  'renewals that the mirror missed lead to its last cookie': [
    [
      guestAndAnn[0],
      ...[
        ['guest', 'b'],
        ['b', 'c'],
        ['c', 'd'],
      ].map(([old, renewed]) => [carrying('GET /', `sid=<${old}>`, { 'X-Missed': '1' }), setting(`sid=<${renewed}>`)]),
      [carrying('GET /', 'sid=<d>')],
    ],
    'sid=<GUEST>',
  ],
  'a token that a script keeps in a cookie': [
    [['POST /login', json({ token: secrets('<a>') }), json({ token: secrets('<A>') })], [carrying('GET /', 'jwt=<a>')]],
    'jwt=<A>',
  ],
};

for (const [name, [steps, expected]] of Object.entries(CASES)) {
  test(name, async () => assert.equal(names((await followSteps(steps)).last.cookie), expected));
}

test("a short cookie's value is not replaced elsewhere", async () => {
  const { last } = await followSteps([
    ['GET /', setting('sid=<a>', 'user=3'), setting('sid=<A>', 'user=503')],
    [carrying('GET /?step=3', 'sid=<a>; user=3')],
  ]);
  assert.deepEqual([last.line, names(last.cookie)], ['GET /?step=3', 'sid=<A>; user=503']);
});

test('a user whose cookie each answer renews outlasts a flood of guests who come back', async () => {
  const large = (name) => `sid=<${name}>${'x'.repeat(4000)}`;
  const guests = Array.from({ length: 2500 }, (_, at) => [
    ['GET /', setting(`sid=<g${at}>`), setting(large(`G${at}`))],
    [carrying('GET /', `sid=<g${at}>`), setting(`sid=<h${at}>`), setting(large(`H${at}`))],
  ]);
  const { copies } = await followSteps([
    ...guestAndAnn,
    [carrying('GET /', 'sid=<ann>'), setting('sid=<anna>'), setting('sid=<ANNA>')],
    ...guests.flat(),
    [carrying('GET /', 'sid=<h0>')],
    [carrying('GET /', 'sid=<anna>')],
  ]);
  assert.deepEqual(
    copies.slice(-2).map(({ cookie }) => names(cookie)),
    ['sid=<h0>', 'sid=<ANNA>'],
  );
});
