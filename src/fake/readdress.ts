import { Transform } from 'node:stream';
import { Framer } from '../http/framer.ts';
import { parseRequestHead, requestFraming } from '../http/head.ts';
import { makeField, withField, withoutFields } from '../http/message.ts';
import { fieldsAsSent, originForm, requestLine } from '../http/serialize.ts';
import { type HttpAddress, prefixed } from '../net/address.ts';

/** Turns a client's requests into requests to `address`. Only heads change; bodies stream through as they are. */
export function readdress(address: HttpAddress): Transform {
  let isInBody = false;
  const framer = new Framer({
    onHead(text) {
      // A switch of protocol could not be recorded, so it is not asked for.
      let request = withField(withoutFields(parseRequestHead(text), ['upgrade']), makeField('Host', address.authority));
      if (address.authorization) request = withField(request, makeField('Authorization', address.authorization));
      const framing = requestFraming(request);
      stream.push(
        requestLine({ ...request, target: prefixed(address, originForm(request.target)) }) + fieldsAsSent(request),
        'latin1',
      );
      isInBody = true;
      return framing;
    },
    onBody() {},
    onEnd() {
      isInBody = false;
    },
  });
  const stream = new Transform({
    transform(bytes: Buffer, _encoding, done) {
      try {
        for (let start = 0, end = 0; start < bytes.length; start = end) {
          const wasInBody = isInBody;
          end = framer.step(bytes, start);
          if (wasInBody) stream.push(bytes.subarray(start, end));
        }
      } catch (error) {
        return done(error as Error);
      }
      done();
    },
  });
  return stream;
}
