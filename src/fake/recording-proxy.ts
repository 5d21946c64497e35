import type { Socket } from 'node:net';
import { messageOf } from '../errors.ts';
import { toTransmissions } from '../formats/conversations.ts';
import { localRecording, type TrafficLog, type Transmission } from '../formats/recording.ts';
import { makeField, type Request, withField, withoutFields } from '../http/message.ts';
import { splitTarget } from '../http/query.ts';
import { KB, LIMITS, SECOND } from '../limits.ts';
import { type HttpAddress, originOf } from '../net/address.ts';
import { type Connect, connector } from '../net/connect.ts';
import { httpAddress, parseOperand } from '../net/parse-address.ts';
import { SharedBuffers } from '../net/shared-buffers.ts';
import { ignore } from '../net/sockets.ts';
import { LOSSES } from '../observe/counters.ts';
import { Admission, type Intake } from '../pipeline/admission.ts';
import { type Exchange, idMaker } from '../pipeline/exchange.ts';
import { MemoryBudget } from '../pipeline/memory-budget.ts';
import { Waiters } from '../pipeline/waiters.ts';
import { Mask } from '../rules/mask.ts';
import { Redactor } from '../rules/redaction.ts';
import { adopt } from '../tee/dial.ts';
import { HttpTap } from '../tee/http-tap.ts';
import { type Dial, Relay, type Tap } from '../tee/relay.ts';
import { within } from '../time.ts';
import { withAddress } from './own-address.ts';
import { ownAnswer } from './own-answer.ts';
import { Readdresser } from './readdress.ts';
import { endsOf, Service } from './service.ts';

export interface RecordingProxyOptions {
  readonly redactHeaders?: readonly string[];
  /** Query parameters, form fields and JSON keys. */
  readonly redactFields?: readonly string[];
  /** Accept any certificate. */
  readonly skipVerify?: boolean;
  /** How long `stop` waits for open exchanges. */
  readonly graceMs?: number;
}

const DEFAULT_GRACE_MS = 25 * SECOND;
// More than a recording spends on one transmission's addresses, so that what is recorded can be read again.
const TRANSMISSION_OVERHEAD_BYTES = KB / 4;

/** Passes requests on to an HTTP or HTTPS server, and records each exchange. */
export class RecordingProxy extends Service {
  readonly #target: HttpAddress;
  readonly #options: RecordingProxyOptions;
  readonly #connect: Connect;
  readonly #buffers = new SharedBuffers();
  readonly #tapOptions = {
    budget: new MemoryBudget(LIMITS.wholeRecordingBytes),
    maxBodyBytes: LIMITS.wholeRecordingBytes,
    nextId: idMaker(),
    takesAll: true,
  };
  readonly #waiters = new Waiters();
  /** One list for each request, in the order that they began. */
  #recorded: Transmission[][] = [];
  #recordedBytes = 0;
  #openExchanges = 0;

  constructor(target: string, options: RecordingProxyOptions = {}) {
    super();
    this.#target = parseOperand(target, httpAddress);
    this.#options = options;
    this.#connect = connector(this.#target, options.skipVerify === true);
  }

  /** Waits for open exchanges, and resolves to what was recorded since `listen`. */
  async stop(): Promise<TrafficLog> {
    await this.close(() =>
      within(
        this.#options.graceMs ?? DEFAULT_GRACE_MS,
        this.#waiters.until(() => this.#openExchanges === 0),
      ),
    );
    const recording = localRecording(this.#recorded.flat());
    this.#recorded = [];
    this.#recordedBytes = 0;
    return recording;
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
    const source = client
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
      buffers: this.#buffers,
      taps: [tap],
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
      const transmissions: Transmission[] = [];
      this.#recorded.push(transmissions);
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
          transmissions.push(...this.#withinLimit(toTransmissions(this.#clean(exchange), ends.client, ends.server)));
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
    if (!response) throw new Error('it got no whole answer');
    const { redactHeaders = [], redactFields = [] } = this.#options;
    const redactor = new Redactor({ redactHeaders, redactFields });
    const addressed = withField(withoutFields(request, ['expect']), makeField('Host', this.#target.authority));
    try {
      return {
        ...exchange,
        request: redactor.redact(addressed),
        // Without the prefix, as the recorded targets are.
        response: redactor.redact(withAddress(response, this.#target, undefined)),
        isSecure: this.#target.secure,
      };
    } catch {
      // The parser's own message would quote the body.
      throw new Error(LOSSES.skipped_unredactable);
    }
  }

  #withinLimit(transmissions: Transmission[]): Transmission[] {
    const bytes = transmissions.reduce(
      (sum, { raw }) => sum + raw.length + TRANSMISSION_OVERHEAD_BYTES,
      this.#recordedBytes,
    );
    if (bytes > LIMITS.wholeRecordingBytes)
      throw new Error(`the recording would be over ${LIMITS.wholeRecordingBytes} bytes`);
    this.#recordedBytes = bytes;
    return transmissions;
  }
}
