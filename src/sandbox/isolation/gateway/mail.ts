import { SMTPServer, type SMTPServerDataStream } from 'smtp-server';
import { MAIL_ROUTE } from '../../../analysis/diff/calls/call.ts';
import { ByteCollector } from '../../../core/http/byte-collector.ts';
import { LIMITS, SECOND } from '../../../core/limits.ts';
import { ignore } from '../../../core/net/sockets.ts';
import type { Authority } from './authority.ts';
import { mailCall } from './call-content.ts';
import type { CallLog } from './call-log.ts';
import type { CommandConnection } from './command-connection.ts';

interface AddressParser {
  _parseAddressCommand(name: string, command: Buffer | string): { readonly address: string } | false;
}

export const MAIL_PORTS: readonly number[] = [25, 465, 587, 2525];

const TLS_PORT = 465;
/** How long a client has to begin with TLS, before it is greeted in the clear. */
const HELLO_MS = { likely: SECOND / 2, unlikely: 20 };
/** As in `RCPT TO:<ann@shop.test> NOTIFY=NEVER` or `MAIL FROM: root`. */
const ADDRESS_COMMAND = /^([^:]*:)\s*(?:<([^>]*)>|(\S*))(.*)$/s;
const TOO_LARGE = 552;

/** Takes a command's mail, with any login or none, and sends it nowhere. */
export function mailService(authority: Authority, calls: CallLog): (connection: CommandConnection) => Promise<void> {
  async function take(
    connection: CommandConnection,
    recipients: readonly string[],
    stream: SMTPServerDataStream,
  ): Promise<void> {
    const message = new ByteCollector(LIMITS.callBytes);
    for await (const chunk of stream) {
      if (!stream.sizeExceeded) message.append(chunk);
      connection.hold(message.capacity);
    }
    const call = stream.sizeExceeded ? undefined : await mailCall(recipients, message.view()).catch(() => undefined);
    connection.hold(0);
    calls.count('mail', `${connection.host}:${connection.port}`, !stream.sizeExceeded);
    calls.keep(MAIL_ROUTE, () => call);
    if (stream.sizeExceeded) throw Object.assign(new Error('the mail is too large'), { responseCode: TOO_LARGE });
  }

  return async (connection) => {
    // In SMTP the server speaks first, so a client that does is starting TLS.
    const isSecure = await connection.beginsWithTls(connection.port === TLS_PORT ? HELLO_MS.likely : HELLO_MS.unlikely);
    const identity = await authority.identityOf(connection.host);
    const socket = isSecure ? await connection.secured() : connection.socket;
    if (!socket || socket.destroyed) return;
    // One for each connection, since STARTTLS needs the certificate of this very host.
    const server = new SMTPServer({
      ...identity,
      name: connection.host,
      size: LIMITS.callBytes,
      disabledCommands: isSecure ? ['STARTTLS'] : [],
      authMethods: ['PLAIN', 'LOGIN', 'CRAM-MD5', 'XOAUTH2'],
      authOptional: true,
      allowInsecureAuth: true,
      // That would be a question to the real DNS.
      disableReverseLookup: true,
      onConnect(_session, done) {
        for (const own of server.connections) takeAnyAddress(own as unknown as AddressParser);
        done();
      },
      onAuth: (_login, _session, done) => done(null, { user: 'anyone' }),
      onRcptTo: (_address, { envelope }, done) =>
        done(envelope.rcptTo.length < LIMITS.mailRecipients ? undefined : new Error('too many recipients')),
      onData(stream, { envelope }, done) {
        const recipients = envelope.rcptTo.map(({ address }) => address);
        take(connection, recipients, stream).then(() => done(), done);
      },
    });
    server.on('error', ignore).server.emit('connection', socket);
  };
}

/** The library refuses a local name such as `root`, and has no option for it. So it is shown another address, to read the rest. */
function takeAnyAddress(parser: AddressParser): void {
  const parse = parser._parseAddressCommand.bind(parser);
  parser._parseAddressCommand = (name, command) => {
    const [, start = '', inBrackets, bare = '', rest = ''] = ADDRESS_COMMAND.exec(String(command)) ?? [];
    const parsed = parse(name, `${start}<anyone@mail.test>${rest}`);
    return parsed && { ...parsed, address: inBrackets ?? bare };
  };
}
