import assert from 'node:assert/strict';
import { test } from 'node:test';
import { json, verdictOn } from '../../support/verdict.ts';

const SECRET = 'Xk9QzR2w';

const CASES = {
  'a token after a telling word': [{ line: 'GET /reset/Xk9QzR2wLp7TbV' }, 'GET /reset/:id'],
  "a header's key": [{ line: `GET /feed/${SECRET}.xml`, headers: { 'X-Api-Key': SECRET } }, 'GET /feed/:id.xml'],
  'a key that is a plain word': [{ line: 'GET /feed/letmein', headers: { 'X-Api-Key': 'letmein' } }, 'GET /feed/:id'],
  "a cookie's value": [{ line: `GET /cart/${SECRET}`, headers: { Cookie: `cart=${SECRET}` } }, 'GET /cart/:id'],
  "the query's token": [{ line: `GET /s/${SECRET}?token=${SECRET}` }, 'GET /s/:id'],
  'a named value in a segment': [{ line: 'GET /s/token=abc' }, 'GET /s/:id'],
  "a token in the request's body": [{ line: `POST /s/${SECRET}`, ...json({ token: SECRET }) }, 'POST /s/:id'],
  "a token in the app's answer": [{ line: `GET /s/${SECRET}` }, 'GET /s/:id', { token: SECRET }],
  'a word that a cookie holds too': [{ line: 'GET /orders', headers: { Cookie: 'tab=orders' } }, 'GET /orders'],
  'a word after a telling word': [{ line: 'GET /login/callback' }, 'GET /login/callback'],
  'a version': [{ line: 'GET /v1beta1/items' }, 'GET /v1beta1/items'],
};

for (const [name, [request, route, answer = {}]] of Object.entries(CASES)) {
  test(`with ${name} in its path, a request's route is ${route}`, async () => {
    const { report } = await verdictOn([[json({ ...answer, v: 1 }), json({ ...answer, v: 2 }), request]]);
    assert.equal(report.routes[0].route, route);
    assert.doesNotMatch(JSON.stringify(report), /Xk9Q|letmein/);
  });
}
