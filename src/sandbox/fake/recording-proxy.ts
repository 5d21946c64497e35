import type { Socket } from 'node:net';
import { Transform } from 'node:stream';
import { messageOf } from '../../core/errors.ts';
import { countdown, within } from '../../core/helpers/time.ts';
import { makeField, type Request, withField, withoutFields } from '../../core/http/message.ts';
import { splitTarget } from '../../core/http/query.ts';
import { LIMITS, SECOND } from '../../core/limits.ts';
import { type HttpAddress, originOf } from '../../core/net/address.ts';
import { type Connect, connector } from '../../core/net/connect.ts';
import { httpAddress, parseOperand } from '../../core/net/parse-address.ts';
import { ignore } from '../../core/net/sockets.ts';
import { LOSSES } from '../../core/observe/counters.ts';
import { Admission, type Intake } from '../../core/pipeline/admission.ts';
import { asWhole, type Exchange, idMaker } from '../../core/pipeline/exchange.ts';
import { MemoryBudget } from '../../core/pipeline/memory-budget.ts';
import { Waiters } from '../../core/pipeline/waiters.ts';
import { Mask } from '../../core/rules/mask.ts';
import { Redactor } from '../../core/rules/redaction.ts';
import { adopt } from '../../proxy/tee/dial.ts';
import { HttpTap } from '../../proxy/tee/http-tap.ts';
import { type Dial, Relay, resetAfterFlush, type Tap } from '../../proxy/tee/relay.ts';
import { RelaySet } from '../../proxy/tee/relay-set.ts';
import type { TrafficLog, Transmission } from '../../traffic/formats/recording.ts';
import { type Draft, ExchangeLog } from './exchange-log.ts';
import { withAddress } from './own-address.ts';
import { ownAnswer } from './own-answer.ts';
import { Readdresser } from './readdress.ts';
import { endsOf, Service } from './service.ts';

export interface RecordingProxyOptions {
  readonly redactHeaders?: readonly string[];
  /** Query parameters, form fields and JSON keys. */
  readonly redactFields?: readonly string[];
  /** Store the secrets in headers and cookies as they are, and no stand-ins for them. */
  readonly keepSecrets?: boolean;
  /** Accept any certificate. */
  readonly skipVerify?: boolean;
  /** How long `stop` waits for open exchanges. */
  readonly graceMs?: number;
}

const DEFAULT_GRACE_MS = 25 * SECOND;

/** Passes requests on to an HTTP or HTTPS server, and records each exchange. */
export class RecordingProxy extends Service {
  readonly #target: HttpAddress;
  readonly #options: RecordingProxyOptions;
  readonly #connect: Connect;
  readonly #relays = new RelaySet<Relay>();
  readonly #tapOptions = {
    budget: new MemoryBudget(LIMITS.wholeRecordingBytes),
    maxBodyBytes: LIMITS.wholeRecordingBytes,
    nextId: idMaker(),
    takesAll: true,
  };
  readonly #waiters = new Waiters();
  #log: ExchangeLog;
  #openExchanges = 0;
  #held: Promise<unknown> = Promise.resolve();

  constructor(target: string, options: RecordingProxyOptions = {}) {
    super();
    this.#target = parseOperand(target, httpAddress);
    this.#options = options;
    this.#log = new ExchangeLog(options.keepSecrets === true);
    this.#connect = connector(this.#target, options.skipVerify === true);
  }

  /** Waits for open exchanges, and resolves to what was recorded since `listen`. */
  async stop(): Promise<TrafficLog> {
    const timeLeft = countdown(this.#options.graceMs ?? DEFAULT_GRACE_MS);
    const answered = this.#waiters.until(() => this.#openExchanges === 0);
    await this.close(() => within(timeLeft(), answered), timeLeft);
    const recording = await this.recorded();
    this.#log = new ExchangeLog(this.#options.keepSecrets === true);
    return recording;
  }

  /** What has been recorded so far. */
  recorded(): Promise<TrafficLog> {
    return this.#log.toRecording();
  }

  /** @internal */
  draft(): Promise<Draft> {
    return this.#log.toDraft();
  }

  /** @internal Requests wait until then. */
  holdUntil(end: Promise<unknown>): void {
    this.#held = end;
  }

  protected accept(client: Socket): void {
    const recorder = new HttpTap({ ...this.#tapOptions, intake: this.#intakeFor(client) });
    // The recorder must see requests as the client sent them, since that is how it will ask the fake.
    client.on('data', (bytes: Buffer) => recorder.fromClient(bytes));
    const tap: Tap = {
      fromClient: ignore,
      fromApp: ignore,
      appEnded: () => recorder.appEnded(),
      close: () => recorder.close(),
    };
    const readdresser = new Readdresser(this.#target);
    const gate = new Transform({ transform: (bytes, _, pass) => void this.#held.then(() => pass(null, bytes)) });
    const source = client
      .pipe(gate)
      .pipe(readdresser.requests())
      .on('error', (error) => this.#turnAway(client, 400, error.message));
    const dial: Dial = (caller) => {
      const refused = (error: Error): void =>
        this.#turnAway(client, 502, `cannot reach ${originOf(this.#target)}: ${messageOf(error)}`);
      const passOn = readdresser.responses((bytes) => caller.received(bytes));
      const onBytes = (bytes: Buffer): void => {
        recorder.fromApp(bytes);
        passOn(bytes);
      };
      const app = this.#connect(() => adopt(app.off('error', refused), onBytes)(caller)).on('error', refused);
    };
    new Relay(client, {
      dial,
      source,
      relays: this.#relays,
      taps: [tap],
      // As after a refused upload. The rest of it is still read, so that the client hears the answer and it is recorded.
      onAppReset: () => (readdresser.hasAnsweredAll ? client.unpipe().resume().end() : resetAfterFlush(client)),
      onTapError: (error) => this.emit('warning', messageOf(error)),
    });
  }

  #turnAway(client: Socket, status: 400 | 502, problem: string): void {
    this.emit('warning', problem);
    client
      .unpipe()
      .resume()
      .end(ownAnswer(status, problem, true));
  }

  #intakeFor(client: Socket): Intake {
    const ends = endsOf(client);
    const admit = (request: Request): Admission => {
      const log = this.#log;
      const place = log.reserve();
      let transmissions: Transmission[] = [];
      this.#openExchanges++;
      const end = (problem?: string): void => {
        this.#openExchanges--;
        this.#waiters.recheck();
        this.emit(
          'exchange',
          problem &&
            `${request.method} ${new Mask().url(splitTarget(request.target).path)} was not recorded: ${problem}`,
        );
        for (const transmission of transmissions) this.emit('transmission', transmission);
      };
      const take = (exchange: Exchange): void => {
        try {
          transmissions = log.put(place, this.#clean(exchange), ends);
        } catch (error) {
          return end(messageOf(error));
        }
        end();
      };
      return new Admission([{ wantsResponse: true, take, lose: (loss) => end(LOSSES[loss]) }], request, undefined);
    };
    return { admit, refuse: ignore, noteUnusable: ignore, ready: () => undefined };
  }

  #clean({ request, response, ...exchange }: Exchange): Exchange {
    if (response?.kind !== 'whole') throw new Error('it got no whole answer');
    const { redactHeaders = [], redactFields = [] } = this.#options;
    const redactor = new Redactor({ redactHeaders, redactFields });
    const addressed = withField(withoutFields(request, ['expect']), makeField('Host', this.#target.authority));
    try {
      return {
        ...exchange,
        request: redactor.redact(addressed),
        // Without the prefix, as the recorded targets are.
        response: asWhole(redactor.redact(withAddress(response.message, this.#target, undefined))),
        isSecure: this.#target.secure,
      };
    } catch {
      // The parser's own message would quote the body.
      throw new Error(LOSSES.skipped_unredactable);
    }
  }
}
