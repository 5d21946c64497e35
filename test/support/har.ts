import zlib from 'node:zlib';

const pairs = (headers) => Object.entries(headers).map(([name, value]) => ({ name, value: String(value) }));

/** One entry of a HAR file. `line` is a method and a URL, or a path at shop.test. */
export function entry(line, { headers = {}, asked, status = 200, answerHeaders = {}, content, ...rest } = {}) {
  const [method, url] = line.split(' ');
  return {
    startedDateTime: '2026-01-05T12:00:00.000Z',
    time: 1,
    request: {
      method,
      url: url.startsWith('/') ? `https://shop.test${url}` : url,
      headers: pairs(headers),
      bodySize: -1,
      ...asked,
    },
    response: { status, headers: pairs(answerHeaders), content: content ?? { size: 2, text: 'ok' } },
    ...rest,
  };
}

export const har = (entries, log = {}) => JSON.stringify({ log: { version: '1.2', ...log, entries } });

/** A zip with each file deflated. `stated` gives the sizes to claim, where they are to be wrong. */
export function zipOf(files, stated = {}) {
  const [bodies, directory] = [[], []];
  let offset = 0;
  for (const [name, content] of Object.entries(files)) {
    const packed = zlib.deflateRawSync(content);
    const shared = Buffer.alloc(26);
    shared.writeUInt16LE(8, 4);
    shared.writeUInt32LE(zlib.crc32(content), 10);
    shared.writeUInt32LE(packed.length, 14);
    shared.writeUInt32LE(stated[name] ?? Buffer.byteLength(content), 18);
    shared.writeUInt16LE(name.length, 22);
    const place = Buffer.alloc(14);
    place.writeUInt32LE(offset, 10);
    bodies.push(Buffer.concat([Buffer.from('PK\x03\x04'), shared, Buffer.from(name), packed]));
    directory.push(Buffer.concat([Buffer.from('PK\x01\x02\0\0'), shared, place, Buffer.from(name)]));
    offset += bodies.at(-1).length;
  }
  const end = Buffer.concat([Buffer.from('PK\x05\x06'), Buffer.alloc(18)]);
  end.writeUInt16LE(bodies.length, 8);
  end.writeUInt16LE(bodies.length, 10);
  end.writeUInt32LE(Buffer.concat(directory).length, 12);
  end.writeUInt32LE(offset, 16);
  return Buffer.concat([...bodies, ...directory, end]);
}
