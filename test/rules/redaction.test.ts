import assert from 'node:assert/strict';
import { test } from 'node:test';
import zlib from 'node:zlib';
import fc from 'fast-check';
import { makeField } from '../../src/http/message.ts';
import { cleanBody } from '../../src/pipeline/clean/body.ts';
import { check } from '../support/properties.ts';

function clean(type, body, encoding = 'identity') {
  const fields = [makeField('Content-Type', type), makeField('Content-Encoding', encoding)];
  return `${cleanBody({ fields, body: Buffer.from(body) }, { redactFields: ['pin'], prettify: false }).body}`;
}

const part = (name, content, more = '') =>
  `--b\r\nContent-Disposition: form-data; name="${name}"\r\n${more}\r\n${content}\r\n`;

const BODIES = [
  ['application/json', '{"p\\u0069n" : SECRET, "spin": 1e999, "note": "\\"pin\\": 1"}', '"REDACTED"', '{"a":[1,"}"]}'],
  ['application/vnd.api+json; charset=utf-8', '[{"a":{"PIN":SECRET}}]', '"REDACTED"', '1234'],
  ['application/x-ndjson', '{"a":1}\n{"pin":SECRET}\n', '"REDACTED"', '1234'],
  ['text/plain', '{"pin":SECRET}', '"REDACTED"', '1234'],
  ['application/x-www-form-urlencoded', 'a=%ZZ&P%49N=SECRET&user%5Bpin%5D=SECRET&spin=1', 'REDACTED', '1234'],
  ['multipart/form-data; boundary=b', `${part('a', 'kept')}${part('Pin', 'SECRET')}--b--\r\n`, 'REDACTED', '12\r\n34'],
  [
    'multipart/form-data; boundary="b"',
    `${part('a', '{"pin":SECRET}', 'Content-Type: application/json\r\n')}--b--`,
    '"REDACTED"',
    '1',
  ],
];

for (const [type, template, redacted, secret] of BODIES) {
  test(`in ${type}, only the secret changes`, () => {
    assert.equal(clean(type, template.replaceAll('SECRET', secret)), template.replaceAll('SECRET', redacted));
  });
}

test('a body that may hold a secret and cannot be inspected is refused, and other types pass', () => {
  assert.throws(() => clean('application/json', '{"pin":1'));
  assert.throws(() => clean('application/json', '{}', 'zstd'));
  assert.throws(() => clean('application/json', Buffer.from('{"pin":1}', 'utf16le')));
  assert.throws(() => clean('application/json', zlib.gzipSync(' '.repeat(20_000_000)), 'gzip'), RangeError);
  assert.throws(() => clean('multipart/form-data; boundary=other', `${part('pin', '1')}--b--`));
  assert.equal(clean('image/png', 'pin=1'), 'pin=1');
});

test('in any JSON, the result is that of redacting the parsed value', () => {
  const key = fc.constantFrom('pin', 'PIN', 'a', '"pin":');
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 4 },
      fc.jsonValue({ maxDepth: 0 }),
      fc.array(tie('value')),
      fc.dictionary(key, tie('value')),
    ),
  }));
  return check(
    fc.property(value, fc.nat(2), (json, indent) => {
      const expected = JSON.stringify(json, (name, item) => (/^pin$/i.test(name) ? 'REDACTED' : item), indent);
      assert.equal(clean('application/json', JSON.stringify(json, null, indent)), expected);
    }),
  );
});
