import assert from 'node:assert/strict';
import { test } from 'node:test';
import { generalPath } from '../../../src/analysis/diff/words/general-path.ts';
import { idOfValue, resourcePathOf } from '../../../src/analysis/sessions/records/scopes.ts';

test('a value is the id of the resource that its place names', () => {
  const scopeOf = ([place, name, owner]) => idOfValue({ place, name, owner, text: '7' }, '/api/orders/new')?.scope;
  const places = [
    [['path', 'categories'], 'category'],
    [['path', 'pages'], 'page'],
    [['path', 'page'], undefined],
    [['parameter', 'line_item[product_id]'], 'product'],
    [['parameter', 'quantity'], undefined],
    [['json', 'id', 'data'], 'order'],
    [['json', 'id', 'addresses'], 'address'],
    [['json', 'customerIds'], 'customer'],
  ];
  assert.deepEqual(
    places.map(([place]) => [place, scopeOf(place)]),
    places,
  );
});

test("a path in the query says what a request is about only where the request's own does not", () => {
  const targets = ['/?route=%2Fv2%2Fposts&a=1', '/index.php?q=node/7', '/orders?next=/cart/items'];
  assert.deepEqual(
    targets.map((target) => resourcePathOf({ target })),
    ['/v2/posts', '/node/7', '/orders'],
  );
});

test('a short random segment is :id in a route, and a name with digits or capitals is not', () => {
  const ids = ['oqYHm8Z1Py', '6t7ZCI4P', 'q712345678', '77f0n72p', 'cNvjyQ5_1F6'];
  const names = 'GetUserID GetHTTPURL ListVMsByTag oauth2callback v1alpha1 x509cert k8sconfig api-v2-beta'.split(' ');
  assert.deepEqual([...ids, ...names].map(generalPath), [...ids.map(() => ':id'), ...names]);
});
