import assert from 'node:assert/strict';
import { test } from 'node:test';
import { renderMarkdown } from '../../../src/analysis/report/formats/markdown.ts';
import { readOpenApiFile } from '../../../src/config/openapi-file.ts';
import { folder } from '../../support/files.ts';
import { json, verdictOn } from '../../support/verdict.ts';

const fromText = (text) => readOpenApiFile(`${folder({ api: text })}/api`);

const DOCUMENT = `openapi: 3.1.0
servers:
  - url: https://{region}.shop.test/{version}/
    variables: { version: { default: v1 } }
paths:
  /users/{name}: { get: {}, delete: {}, parameters: [] }
  /users/me: { get: {} }
  /users/{name}:block: { post: {} }
  /files/{name}.{type}: { $ref: '#/components/pathItems/file' }
  x-note: no path
components: { pathItems: { file: { get: {} } } }
`;

test("routes have the document's paths, and the report lists the operations that were never reached", async () => {
  const operations = await fromText(DOCUMENT);
  const lines = [
    'GET /v1/users/ann',
    'GET /users/me/',
    'POST /v1/users/ann:block',
    'GET /v1/files/a.b.pdf',
    'GET /other/7',
  ];
  const { report } = await verdictOn(
    lines.map((line) => [json(1), json(1), { line }]),
    { operations, report: { operations } },
  );
  assert.deepEqual(
    report.routes.map(({ route }) => route),
    [
      'GET /other/:id',
      'GET /users/me',
      'GET /v1/files/{name}.{type}',
      'GET /v1/users/{name}',
      'POST /v1/users/{name}:block',
    ],
  );
  assert.deepEqual(report.operations, { reached: 4, total: 5, unreached: ['DELETE /v1/users/{name}'] });
  assert.match(
    renderMarkdown(report),
    /of the traffic: .* reached 4 of the API's 5 operations\..*`DELETE \/v1\/users\/\{name\}`/s,
  );
});

test('Swagger 2 in JSON is read too', async () => {
  const document = JSON.stringify({ swagger: '2.0', basePath: '/api', paths: { '/pets': { put: {} } } });
  assert.deepEqual(await fromText(document), [{ method: 'PUT', paths: ['/api/pets', '/pets'] }]);
});

test('what is no such document is refused, with the cause', async () => {
  for (const [text, message] of [
    ['', /no operation/],
    ['{"name": "shop"}', /no operation/],
    ['paths: [a: b', /neither JSON nor YAML: .* at line 1/],
    ["paths: { /pets: { $ref: 'pets.yaml' } }", /\/pets refers to pets.yaml.*Bundle/],
  ])
    await assert.rejects(fromText(text), message);
});
