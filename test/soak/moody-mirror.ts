import http from 'node:http';
import { Readable } from 'node:stream';
import { freePort, serve } from '../support/network.ts';

const FLOOD = Buffer.alloc(256 * 1024);

const MOODS = {
  answers: (response) => response.end('ok'),
  hangs: () => {},
  resets: ({ socket }) => socket.resetAndDestroy(),
  trickles: (response) => {
    const timer = setInterval(() => response.write('.'), 100);
    response.on('close', () => clearInterval(timer));
  },
  floods: (response) =>
    new Readable({
      read() {
        setImmediate(() => this.push(FLOOD));
      },
    }).pipe(response),
  'speaks garbage': ({ socket }) => socket.write('\0\xff nonsense\r\n\r\n'),
  'goes away': undefined,
};

export const MOOD_NAMES = Object.keys(MOODS);

/** A mirror that fails in whichever way it is told to. `onRequest` sees each request that it got whole. */
export async function moodyMirror(t, onRequest) {
  const port = await freePort();
  let [mood, running] = [MOODS.answers, undefined];
  const handler = (request, response) =>
    onRequest(request).then(
      () => response.socket && mood?.(response),
      () => {},
    );
  return {
    url: `http://127.0.0.1:${port}`,
    async become(name) {
      mood = MOODS[name];
      if (!mood) running?.close();
      running = mood && (running ?? (await serve(t, http.createServer(handler), port)));
    },
  };
}
