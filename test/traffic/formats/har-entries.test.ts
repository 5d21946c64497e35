import assert from 'node:assert/strict';
import { test } from 'node:test';
import zlib from 'node:zlib';
import { decodeText } from '../../../src/core/content/charset.ts';
import { fieldValue, fieldValues } from '../../../src/core/http/message.ts';
import { isRevalidated } from '../../../src/core/http/revalidated.ts';
import { readEntry } from '../../../src/traffic/formats/har/entry.ts';
import { entry } from '../../support/har.ts';

const MB = 2 ** 20;
const FORM = 'application/x-www-form-urlencoded';
const UPLOAD = 'multipart/form-data; boundary=b';
const BINARY = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));
const GZIPPED = zlib.gzipSync('{"a":1}');
const uploadOf = (file) =>
  Buffer.concat([
    Buffer.from('--b\r\nContent-Disposition: form-data; name="f"; filename="a.gif"\r\nContent-Type: image/gif\r\n\r\n'),
    file,
    Buffer.from('\r\n--b--\r\n'),
  ]);
const fileParam = (value) => ({ params: [{ name: 'f', fileName: 'a.gif', contentType: 'image/gif', value }] });
const read = (...args) => readEntry(entry(...args), 'a', { isOurs: false, sideFiles: () => undefined });
const post = (type, length, postData, { headers, bodySize = -1, ...rest } = {}) =>
  read('POST /', {
    headers: { 'Content-Type': type, ...(length !== undefined && { 'Content-Length': length }), ...headers },
    asked: { postData, bodySize },
    ...rest,
  });

const RESTORED = {
  'text beyond ASCII': ['text/plain', 'café', { text: 'café' }],
  "Firefox's upload, with a character for each byte": [
    UPLOAD,
    uploadOf(BINARY),
    { text: uploadOf(BINARY).toString('latin1') },
  ],
  "Charles's upload in base64": [UPLOAD, uploadOf(BINARY), fileParam(BINARY.toString('base64'))],
  'an upload that only looks like base64': [UPLOAD, uploadOf(Buffer.from('abcd')), fileParam('abcd')],
  'base64 that is not marked': ['image/gif', BINARY, { text: BINARY.toString('base64') }],
  "a browser's form, from its fields": [FORM, 'q=a+b%21', { params: [{ name: 'q', value: 'a b!' }] }],
  "a script's form, from its fields": [FORM, 'q=a%20b!!', { params: [{ name: 'q', value: 'a b!!' }] }],
  'fields that are still escaped': [FORM, 'q=a+b', { params: [{ name: 'q', value: 'a+b' }] }],
  'a text that really holds U+FFFD': ['text/plain', 'a\ufffd', { text: 'a\ufffd' }],
};

for (const [name, [type, sent, postData]] of Object.entries(RESTORED)) {
  test(`a request's body is the one that was sent: ${name}`, () => {
    const { exchange, requestFlaw } = post(type, Buffer.byteLength(sent), postData);
    assert.deepEqual(
      [requestFlaw, exchange.request.body, fieldValue(exchange.request, 'content-type')],
      [undefined, Buffer.from(sent), type],
    );
  });
}

const LOST = {
  'cut short': ['changed', 'text/plain', 9, { text: 'abc' }],
  'cut at 1 MB, with no length': ['changed', 'text/plain', undefined, { text: 'a'.repeat(MB) }],
  'shorter than its bodySize': ['changed', 'text/plain', undefined, { text: 'abc' }, { bodySize: 9 }],
  'damaged by Chrome': ['changed', 'image/gif', 256, { text: BINARY.toString() }],
  'damaged by Chrome, with no length': ['changed', 'image/gif', undefined, { text: BINARY.toString() }],
  'in base64 or not, with no length': ['changed', UPLOAD, undefined, fileParam('abcd')],
  'a form that lacks a field': ['changed', FORM, 30, { params: [{ name: 'q', value: 'a' }] }],
  'left out': ['missing', 'text/plain', 3, undefined],
  'without its file': ['missing', UPLOAD, undefined, { text: uploadOf(Buffer.alloc(0)).toString() }],
  'with a word in place of its file': ['missing', UPLOAD, 400, fileParam('(binary)')],
  'binary, in Polly.js': ['dropped', 'a/b', undefined, { mimeType: 'a/b', params: [] }, { bodySize: 0 }],
  'redirected, in Safari': ['dropped', FORM, undefined, undefined, { status: 302 }],
};

for (const [name, [flaw, ...saved]] of Object.entries(LOST))
  test(`a body that is not as it was sent is known: ${name}`, () =>
    assert.equal(post(...saved).requestFlaw, `request body ${flaw}`));

test('a request that had no body is whole, redirected or not', () => {
  const empty = [
    post(FORM, 0, undefined, { status: 302 }),
    post(FORM, undefined, undefined, { status: 302, bodySize: 0 }),
    post(FORM),
  ];
  assert.deepEqual(
    empty.map(({ requestFlaw }) => requestFlaw),
    [undefined, undefined, undefined],
  );
});

test('a compressed request keeps its coding, unless it was saved unpacked', () => {
  const headers = { 'Content-Encoding': 'gzip' };
  const saved = [
    post('a/b', GZIPPED.length, { text: GZIPPED.toString('latin1') }, { headers }),
    post('a/b', undefined, { text: '{}' }, { headers }),
  ];
  assert.deepEqual(
    saved.map(({ exchange }) => fieldValue(exchange.request, 'content-encoding')),
    ['gzip', undefined],
  );
});

const ANSWERS = {
  'shorter than its size': ['answer body cut', { size: 50, text: '{"a":' }],
  'shorter than its Content-Length': ['answer body cut', { size: 5, text: '{"a":' }, { 'Content-Length': 50 }],
  'of exactly 1 MB': ['answer body cut', { size: MB, text: 'a'.repeat(MB) }],
  'that Firefox filled with zeros': ['answer body cut', { size: 9, text: '{"a":\0\0\0\0' }],
  'whose size is that of its base64': [undefined, { size: 8, encoding: 'base64', text: 'Y2Fm6Q==' }],
  'dropped by the browser': ['answer body missing', { size: 0 }, { 'Content-Length': 50 }],
  'in a file that is gone': ['answer file missing', { size: -1, _file: 'a' }],
  'shortened by its owner': [undefined, { size: 50, text: '{"a":1}' }],
  'without its byte-order mark': [undefined, { size: 5, text: 'ab' }],
  'that compression made larger': [
    undefined,
    { size: 2, text: 'ab' },
    { 'Content-Length': 22, 'Content-Encoding': 'gzip' },
  ],
};

for (const [name, [flaw, content, answerHeaders]] of Object.entries(ANSWERS)) {
  test(`an answer ${name} is ${flaw ? 'not ' : ''}compared`, () => {
    const { answerFlaw, exchange } = read('GET /', { content, answerHeaders });
    assert.deepEqual([answerFlaw, exchange.response.kind !== 'whole'], [flaw, flaw !== undefined]);
  });
}

test('an answer that was saved still compressed keeps its coding', () => {
  const halves = [GZIPPED.subarray(0, 9), GZIPPED.subarray(9)];
  for (const content of [
    { _isBinary: true, text: JSON.stringify(halves.map((half) => half.toString('hex'))) },
    { encoding: 'base64', text: JSON.stringify(halves.map((half) => half.toString('base64'))) },
    { encoding: 'base64', text: GZIPPED.toString('base64') },
  ]) {
    const { message: response } = read('GET /', {
      content,
      answerHeaders: { 'Content-Encoding': 'gzip', 'Content-Length': GZIPPED.length },
    }).exchange.response;
    assert.deepEqual([response.body, fieldValue(response, 'content-encoding')], [GZIPPED, 'gzip']);
  }
});

test("Safari's joined cookies come apart, but not at a date's comma", () => {
  const cookies = [
    'a=1; Expires=Wed, 21 Oct 2026 07:28:00 GMT; Path=/',
    'b=2; expires=Wed, 21-Oct-26 07:28:00 GMT',
    'c=3',
  ];
  const { response } = read('GET /', { answerHeaders: { 'Set-Cookie': cookies.join(', ') } }).exchange;
  assert.deepEqual(fieldValues(response.message, 'set-cookie'), cookies);
});

test("a method in lower case and a status as text are read, and Safari's caches are left out", () => {
  const { request, response } = read('post /', { status: '201' }).exchange;
  assert.deepEqual([request.method, response.message.status], ['POST', 201]);
  const fetched = ['Memory Cache', 'Disk Cache', 'Network Load'].map(
    (_fetchType) => read('GET /', { _fetchType }) === 'cached',
  );
  assert.deepEqual(fetched, [true, true, false]);
});

test('a text reads as it did in the browser, whatever its charset and wherever it was saved', () => {
  const page = '<meta charset="windows-1252">café €';
  const origin = { isOurs: false, sideFiles: () => Buffer.from(page) };
  for (const type of ['text/html', 'text/plain; charset=iso-8859-1']) {
    for (const content of [{ text: page }, { _file: 'a' }]) {
      const saved = entry('GET /', {
        content: { ...content, size: Buffer.byteLength(page) },
        answerHeaders: { 'Content-Type': type },
      });
      assert.equal(decodeText(readEntry(saved, 'a', origin).exchange.response.message.body, type), page);
    }
  }
});

test("Playwright's 200 with which no body came is a 304", () => {
  const saved = entry('GET /', { headers: { 'If-None-Match': '"1"' } });
  const responses = [0, 2].map(
    (bodySize) => readEntry({ ...saved, response: { ...saved.response, bodySize } }, 'a', {}).exchange.response.message,
  );
  assert.deepEqual(responses.map(isRevalidated), [true, false]);
});
