import { randomBytes } from 'node:crypto';
import net, { type AddressInfo, type Socket } from 'node:net';
import tls, { type SecureContext } from 'node:tls';
import pg, { type Client } from 'pg';
import { messageOf } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { listen } from '../../core/net/listen.ts';
import { ignore } from '../../core/net/sockets.ts';
import { logIn, message, refusal, welcome } from './login.ts';
import { QueryMeter } from './query-meter.ts';
import { QueryReader } from './query-reader.ts';
import type { DatabaseServer, Settings } from './server.ts';

const CONNECTION_FAILURE = '08006';

/**
 * Stands between one command and its copy. It logs in to the server by itself, so the command has neither the real
 * password nor a way to any other database, whichever it asks for.
 */
export class DatabaseTap {
  readonly password: string = randomBytes(16).toString('hex');
  readonly meter = new QueryMeter();
  wasUsed = false;
  readonly #server: DatabaseServer;
  readonly #copy: string;
  readonly #settings: Settings;
  readonly #listener = net.createServer({ noDelay: true }, (socket) => this.#accept(socket));
  readonly #sockets = new Set<Socket>();
  #secureContext: Promise<SecureContext> | undefined;
  /** Where the server is, as the last login found. */
  #address: net.NetConnectOpts | undefined;

  constructor(server: DatabaseServer, copy: string, settings: Settings) {
    this.#server = server;
    this.#copy = copy;
    this.#settings = settings;
  }

  /** Gives its port on 127.0.0.1. */
  async listen(): Promise<number> {
    await listen(this.#listener, { host: '127.0.0.1', port: 0 });
    return (this.#listener.address() as AddressInfo).port;
  }

  close(): void {
    this.#listener.close();
    for (const socket of this.#sockets) socket.destroy();
  }

  #accept(socket: Socket): void {
    this.#sockets.add(socket.on('error', ignore).on('close', () => this.#sockets.delete(socket)));
    socket.setTimeout(LIMITS.databaseWaitMs, () => socket.destroy());
    this.#serve(socket).catch(() => socket.end().resume());
  }

  async #serve(plain: Socket): Promise<void> {
    const start = await logIn(plain, this.password, () => this.#identity());
    if ('cancel' in start) return this.#cancel(start.cancel, plain);
    plain.setTimeout(0);
    const { socket, settings } = start;
    try {
      const { stream, told } = await this.#connect(settings);
      this.wasUsed = true;
      socket.write(welcome(told));
      this.#join(socket, stream);
    } catch (error) {
      const code = error instanceof pg.DatabaseError ? error.code : undefined;
      socket.end(refusal(code ?? CONNECTION_FAILURE, messageOf(error)));
    }
  }

  /** The library logs in, and then gives its connection up. */
  async #connect({ client_encoding: encoding, ...settings }: Settings): Promise<{ stream: Socket; told: Buffer[] }> {
    const told: Buffer[] = [];
    const keepWhatIsTold = ({ connection }: Client): void => {
      connection.on('parameterStatus', (status) =>
        told.push(message('S', status.parameterName, status.parameterValue)),
      );
      connection.on('backendKeyData', (key) => told.push(message('K', key.processID, key.secretKey)));
    };
    const client = await this.#server.connect(this.#copy, { ...this.#settings, ...settings }, keepWhatIsTold);
    const { host, port, connection } = client;
    const stream = connection.stream as Socket;
    this.#address = host.startsWith('/') ? { path: `${host}/.s.PGSQL.${port}` } : { host, port };
    // The library always asks for UTF-8.
    if (encoding && !/^'?utf-?8'?$/i.test(encoding)) {
      await client.query("select set_config('client_encoding', $1, false)", [encoding]).catch((error) => {
        stream.destroy();
        throw error;
      });
    }
    return { stream: stream.removeAllListeners('data'), told };
  }

  #join(client: Socket, server: Socket): void {
    const reader = new QueryReader((statements) => this.meter.note(statements));
    for (const [from, to, messages] of [
      [client, server, reader.fromClient],
      [server, client, reader.fromServer],
    ] as const) {
      if (from.destroyed) to.destroy();
      from.on('data', (bytes: Buffer) => messages.push(bytes)).on('close', () => to.destroySoon());
      from.pipe(to);
    }
  }

  /** The client takes the end of its connection as the sign that the server has acted. */
  #cancel(packet: Buffer, client: Socket): void {
    if (!this.#address) return void client.destroy();
    net
      .connect(this.#address)
      .on('error', ignore)
      .on('close', () => client.destroy())
      .resume()
      .write(packet);
  }

  #identity(): Promise<SecureContext> {
    this.#secureContext ??= import('../isolation/gateway/authority.ts').then(async ({ Authority }) =>
      tls.createSecureContext(await (await Authority.create()).identityOf('localhost')),
    );
    return this.#secureContext;
  }
}
