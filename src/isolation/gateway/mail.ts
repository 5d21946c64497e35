import type { Socket } from 'node:net';
import { SMTPServer, type SMTPServerDataStream } from 'smtp-server';
import { MAIL_ROUTE } from '../../diff/call.ts';
import { ByteCollector } from '../../http/byte-collector.ts';
import { LIMITS, SECOND } from '../../limits.ts';
import { ignore } from '../../net/sockets.ts';
import type { Authority } from './authority.ts';
import { mailCall } from './call-content.ts';
import type { CallLog } from './call-log.ts';
import type { Visit } from './visit.ts';

export const MAIL_PORTS: readonly number[] = [25, 465, 587, 2525];

const TLS_PORT = 465;
const TLS_HANDSHAKE = 0x16;
/** How long a client has to begin with TLS, before it is greeted in the clear. */
const HELLO_MS = { likely: SECOND / 2, unlikely: 20 };
const TOO_LARGE = 552;

/** Takes a command's mail, with any login or none, and sends it nowhere. */
export function mailService(authority: Authority, calls: CallLog): (visit: Visit) => Promise<void> {
  async function take(visit: Visit, recipients: readonly string[], stream: SMTPServerDataStream): Promise<void> {
    const message = new ByteCollector(LIMITS.callBytes);
    for await (const chunk of stream) {
      if (!stream.sizeExceeded) message.append(chunk);
      visit.hold(message.capacity);
    }
    const call = stream.sizeExceeded ? undefined : await mailCall(recipients, message.view()).catch(() => undefined);
    visit.hold(0);
    calls.count('mail', `${visit.host}:${visit.port}`, !stream.sizeExceeded);
    calls.keep(MAIL_ROUTE, () => call);
    if (stream.sizeExceeded) throw Object.assign(new Error('the mail is too large'), { responseCode: TOO_LARGE });
  }

  return async (visit) => {
    const isSecure = await beginsWithTls(visit.socket, visit.port === TLS_PORT ? HELLO_MS.likely : HELLO_MS.unlikely);
    const identity = await authority.identityOf(visit.host);
    const socket = isSecure ? await visit.secured() : visit.socket;
    if (!socket || socket.destroyed) return;
    // One for each connection, since STARTTLS needs the certificate of this very host.
    const server = new SMTPServer({
      ...identity,
      name: visit.host,
      size: LIMITS.callBytes,
      disabledCommands: isSecure ? ['STARTTLS'] : [],
      authMethods: ['PLAIN', 'LOGIN', 'CRAM-MD5', 'XOAUTH2'],
      authOptional: true,
      allowInsecureAuth: true,
      // That would be a question to the real DNS.
      disableReverseLookup: true,
      onAuth: (_login, _session, done) => done(null, { user: 'anyone' }),
      onRcptTo: (_address, { envelope }, done) =>
        done(envelope.rcptTo.length < LIMITS.mailRecipients ? undefined : new Error('too many recipients')),
      onData(stream, { envelope }, done) {
        const recipients = envelope.rcptTo.map(({ address }) => address);
        take(visit, recipients, stream).then(() => done(), done);
      },
    });
    server.on('error', ignore).server.emit('connection', socket);
  };
}

/** In SMTP the server speaks first, so a client that does is starting TLS. */
function beginsWithTls(socket: Socket, waitMs: number): Promise<boolean> {
  return new Promise((resolve) => {
    const look = (): void => {
      clearTimeout(timer);
      const first: Buffer | null = socket.off('readable', look).read();
      if (first) socket.unshift(first);
      resolve(first?.[0] === TLS_HANDSHAKE);
    };
    const timer = setTimeout(look, waitMs);
    socket.on('readable', look);
  });
}
