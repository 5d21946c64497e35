import assert from 'node:assert/strict';
import { test } from 'node:test';
import zlib from 'node:zlib';
import fc from 'fast-check';
import { makeField } from '../../../src/core/http/message.ts';
import { Redactor } from '../../../src/core/rules/redaction.ts';
import { check } from '../../support/properties.ts';

function clean(type, body, encoding = 'identity') {
  const fields = [makeField('Content-Type', type), makeField('Content-Encoding', encoding)];
  return `${new Redactor({ redactFields: ['pin'], redactHeaders: [] }).redact({ fields, body: Buffer.from(body) }).body}`;
}

const part = (name, content, more = '') =>
  `--b\r\nContent-Disposition: form-data; name="${name}"\r\n${more}\r\n${content}\r\n`;

const BODIES = [
  ['application/x-www-form-urlencoded', 'payload=%7B%22a%22%3A+1%2C%22pin%22%3A%22SECRET%22%7D&b=+', 'REDACTED', '12'],
  ['application/json', '{"inner":"{\\"pin\\":\\"SECRET\\"}","next":"\\/in?pin=SECRET"}', 'REDACTED', '12'],
  ['application/octet-stream', ' {"pin":SECRET}', '"REDACTED"', '1234'],
  [
    'application/soap+xml',
    '<a pin="SECRET"><s:Pin>SECRET</s:Pin><p name="pin">SECRET</p><spin>1</spin></a>',
    'REDACTED',
    '12',
  ],
  ['text/xml', '<pin>SECRET</pin>', 'REDACTED', '<![CDATA[1]]><b>2</b>'],
  [
    'text/html',
    '<p>pin=1<input name="user[pin]" value="SECRET"><textarea name=pin>SECRET</textarea>',
    'REDACTED',
    '12',
  ],
  ['multipart/form-data; boundary=b', `${part('operations', '{"pin":SECRET}')}--b--`, '"REDACTED"', '1'],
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
  for (const body of ['x {"pin": 1', 'a b pin=1', 'see <pin>1', Buffer.from('{"pin":1}', 'utf16le')])
    assert.throws(() => clean('application/octet-stream', body), /names a secret field/);
  assert.throws(() => clean('application/x-www-form-urlencoded', 'payload=%7B%22pin%22%3A1'), /names a secret field/);
  assert.equal(clean('text/plain', 'a pin is no key, and spin=1 is another'), 'a pin is no key, and spin=1 is another');
  assert.equal(clean('image/png', 'pin=1'), 'pin=1');
});

test('a body with its fields in a binary format is refused', () => {
  for (const type of ['application/x-protobuf', 'application/grpc-web+proto', 'application/msgpack; a=b'])
    assert.throws(() => clean(type, '\x81\xa3pin\x01'), /binary format/);
  assert.equal(clean('application/vnd.apache.thrift+json', '{"pin":1}'), '{"pin":"REDACTED"}');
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
