import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import fc from 'fast-check';
import { readLog } from '../../../src/sandbox/fake/recording-file.ts';
import { writeLog } from '../../../src/sandbox/fake/recording-writer.ts';
import { decodeRecording, encodeTransmissions, joinTransmissions } from '../../../src/traffic/formats/gob/recording.ts';
import { encodeExchange, joinRecords } from '../../../src/traffic/formats/gor/record.ts';
import { withSeparatorsSplit } from '../../../src/traffic/formats/gor/separators.ts';
import { formatNgrep, parseNgrep } from '../../../src/traffic/formats/ngrep.ts';
import { folder, recording, SEPARATOR } from '../../support/files.ts';
import { readGor } from '../../support/gor.ts';
import { needs } from '../../support/packages.ts';
import { succeed } from '../../support/processes.ts';
import { bytes, check, cuts, cutUp } from '../../support/properties.ts';

const ip = fc.oneof(fc.ipV4(), fc.constantFrom('::1', '2001:db8::7'));
const address = fc.record({ ip, port: fc.nat(65535) }, { noNullPrototype: true });
const logOf = (transmissions) =>
  fc.record(
    {
      networks: fc.array(fc.record({ ip, mask: ip }, { noNullPrototype: true })),
      filter: fc.stringMatching(/^[ -~]*$/),
      transmissions,
    },
    { noNullPrototype: true },
  );

test('any log survives gob', () => {
  const end = fc.option(address, { nil: undefined });
  const transmission = fc.record(
    { src: end, dst: end, raw: bytes({ maxLength: 300, size: 'max' }) },
    { noNullPrototype: true },
  );
  return check(
    fc.property(logOf(fc.array(transmission)), (log) =>
      assert.deepEqual(decodeRecording(joinTransmissions([encodeTransmissions(log)], log)), log),
    ),
  );
});

test('an HTTP log with ASCII bodies survives ngrep text', () => {
  const [client, server] = [
    { ip: '10.0.0.1', port: 4000 },
    { ip: '::1', port: 80 },
  ];
  const turn = (body, at) => {
    const [src, dst, first] = at % 2 ? [server, client, 'HTTP/1.1 200 OK'] : [client, server, 'POST / HTTP/1.1'];
    return { src, dst, raw: Buffer.from(`${first}\r\nContent-Length: ${body.length}\r\n\r\n${body}`) };
  };
  const bodies = fc.array(fc.string({ unit: fc.constantFrom('a', '.', '\n', '#', ' ', 'exit', 'T ') }));
  return check(
    fc.property(logOf(bodies.map((list) => list.map(turn))), (log) =>
      assert.deepEqual(parseNgrep(formatNgrep(log)), log),
    ),
  );
});

test('any body survives .gor, and a reader that splits blindly finds the same number of records', () => {
  const piece = fc.oneof(
    bytes(),
    fc.constantFrom(SEPARATOR, SEPARATOR.trim(), '\n').map((text) => Buffer.from(text)),
  );
  const bodies = fc.array(fc.array(piece, { maxLength: 4 }).map((pieces) => Buffer.concat(pieces)));
  const exchangeOf = (body) => {
    const message = { version: '1.1', fields: [], body };
    return {
      id: 'a',
      nanoseconds: 1n,
      request: { ...message, method: 'PUT', target: '/' },
      response: { kind: 'whole', message: { ...message, status: 200, reason: 'OK' } },
    };
  };
  return check(
    fc.asyncProperty(bodies, cuts, async (list, places) => {
      const written = joinRecords(
        await Promise.all(list.map(exchangeOf).flatMap(encodeExchange).map(withSeparatorsSplit)),
      );
      const { records, damage } = readGor(cutUp(written, places));
      assert.deepEqual(
        [records.map(({ message }) => message.body), damage],
        [list.flatMap((body) => [body, body]), []],
      );
      assert.equal(`${written}`.split(SEPARATOR).length - 1, list.length * 2);
    }),
  );
});

const GO_READER = `package main
import ("compress/gzip"; "encoding/gob"; "fmt"; "net"; "os")
type Log struct {
  Networks []*net.IPNet
  Filter string
  T []struct { Src, Dst *net.TCPAddr; Raw []byte }
}
func main() {
  file, _ := os.Open(os.Args[1])
  plain, _ := gzip.NewReader(file)
  var log Log
  if err := gob.NewDecoder(plain).Decode(&log); err != nil { panic(err) }
  fmt.Println(log.Networks, log.Filter)
  for _, t := range log.T { fmt.Printf("%v %v %q\\n", t.Src, t.Dst, t.Raw) }
}`;

test("Go's own gob reads our log as it reads fakerpc's", needs('go'), async (t) => {
  const cwd = folder({ 'read.go': GO_READER });
  await writeLog(`${cwd}/ours.gzob`, await readLog(recording('shop.gzob')));
  fs.copyFileSync(recording('shop.gzob'), `${cwd}/theirs.gzob`);
  const env = { CGO_ENABLED: '0', GOCACHE: `${cwd}/cache`, GOTOOLCHAIN: 'local' };
  const readByGo = async (name) => (await succeed(t, 'go', ['run', 'read.go', name], { cwd, env })).stdout;
  const theirs = await readByGo('theirs.gzob');
  assert.match(theirs, /PUT \/blobs\/1/);
  assert.equal(await readByGo('ours.gzob'), theirs);
});
