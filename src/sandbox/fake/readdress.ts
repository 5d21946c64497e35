import { Transform } from 'node:stream';
import { Framer } from '../../core/http/framer.ts';
import type { Framing } from '../../core/http/head.ts';
import {
  FramingError,
  parseRequestHead,
  parseResponseHead,
  requestFraming,
  responseFraming,
} from '../../core/http/head.ts';
import { isInterim, makeField, type Request, withField, withoutFields } from '../../core/http/message.ts';
import { fieldsAsSent, originForm, requestLine } from '../../core/http/serialize.ts';
import { type HttpAddress, prefixed } from '../../core/net/address.ts';
import { Queue } from '../../core/pipeline/queue.ts';
import { originAskedFor, withAddress } from './own-address.ts';

/** Gives a function that passes a stream of messages on with other heads. Bodies go through as they are. Throws FramingError. */
function replacingHeads(
  replace: (head: string) => [head: string, framing: Framing],
  pass: (bytes: Buffer) => void,
  onEnd?: () => void,
): (bytes: Buffer) => void {
  let isInBody = false;
  const framer = new Framer({
    onHead(text) {
      const [head, framing] = replace(text);
      pass(Buffer.from(head, 'latin1'));
      isInBody = true;
      return framing;
    },
    onBody() {},
    onEnd() {
      isInBody = false;
      onEnd?.();
    },
  });
  return (bytes) => {
    for (let start = 0, end = 0; start < bytes.length; start = end) {
      const wasInBody = isInBody;
      end = framer.step(bytes, start);
      if (wasInBody) pass(bytes.subarray(start, end));
    }
  };
}

/** Turns one client's requests into requests to a service, and the service's own address in its answers into ours. */
export class Readdresser {
  readonly #address: HttpAddress;
  readonly #unanswered = new Queue<Request>();
  #isBetweenAnswers = false;

  constructor(address: HttpAddress) {
    this.#address = address;
  }

  /** Each request so far has its whole answer. */
  get hasAnsweredAll(): boolean {
    return this.#isBetweenAnswers && this.#unanswered.first === undefined;
  }

  requests(): Transform {
    const push = replacingHeads(
      (text) => this.#request(text),
      (bytes) => stream.push(bytes),
    );
    const stream: Transform = new Transform({
      transform(bytes: Buffer, _encoding, done) {
        try {
          push(bytes);
        } catch (error) {
          return done(error as Error);
        }
        done();
      },
    });
    return stream;
  }

  /** Gives the function that takes the service's bytes. What is not HTTP is passed on as it is. */
  responses(pass: (bytes: Buffer) => void): (bytes: Buffer) => void {
    const onEnd = (): void => {
      this.#isBetweenAnswers = true;
    };
    let push = replacingHeads((text) => this.#response(text), pass, onEnd);
    return (bytes) => {
      try {
        push(bytes);
      } catch (error) {
        if (!(error instanceof FramingError)) throw error;
        push = pass;
      }
    };
  }

  #request(text: string): [string, Framing] {
    const address = this.#address;
    const asked = parseRequestHead(text);
    this.#unanswered.push(asked);
    // A switch of protocol could not be recorded, so it is not asked for.
    let request = withField(withoutFields(asked, ['upgrade']), makeField('Host', address.authority));
    if (address.authorization) request = withField(request, makeField('Authorization', address.authorization));
    const line = requestLine({ ...request, target: prefixed(address, originForm(request.target)) });
    return [line + fieldsAsSent(request), requestFraming(request)];
  }

  #response(text: string): [string, Framing] {
    this.#isBetweenAnswers = false;
    try {
      const response = parseResponseHead(text);
      const asked = isInterim(response) ? this.#unanswered.first : this.#unanswered.shift();
      const [statusLine] = text.split('\r', 1);
      const fields = fieldsAsSent(withAddress(response, this.#address, asked && originAskedFor(asked)));
      return [`${statusLine}\r\n${fields}`, responseFraming(response, asked?.method ?? 'GET')];
    } catch {
      return [`${text}\r\n\r\n`, 'until-close'];
    }
  }
}
