import { cacheOf } from '../../core/helpers/cache.ts';
import { LIMITS } from '../../core/limits.ts';
import { Queue } from '../../core/pipeline/queue.ts';
import { MessageReader } from './message-reader.ts';
import { countedStatements } from './statements.ts';

/** Is told of a query's statements. Gives what counts that query's rows, if they count. */
export type QueryListener = (statements: readonly string[]) => (() => void) | undefined;

/** Something that the server has yet to answer. */
interface Awaited {
  /** Its answer ends with ReadyForQuery, and not with the end of one command. */
  readonly endsWhenReady: boolean;
  readonly onRow: (() => void) | undefined;
}

interface Portal {
  readonly statements: readonly string[];
  /** Set once it has run. To fetch more of its rows is the same query. */
  run?: Awaited;
}

const SYNC: Awaited = { endsWhenReady: true, onRow: undefined };

/** Watches one connection, in the simple and the extended protocol. It changes nothing. */
export class QueryReader {
  readonly fromClient = new MessageReader('QPBE', (type, body) => this.#readClient(type, body));
  readonly fromServer = new MessageReader('', (type) => this.#readServer(type));
  readonly #onQuery: QueryListener;
  readonly #prepared = cacheOf<string, readonly string[]>(LIMITS.preparedStatements);
  readonly #portals = cacheOf<string, Portal>(LIMITS.preparedStatements);
  readonly #awaited = new Queue<Awaited>();

  constructor(onQuery: QueryListener) {
    this.#onQuery = onQuery;
  }

  #readClient(type: string, body: Buffer): void {
    const [first = '', second = ''] = body.toString().split('\0', 2);
    if (type === 'Q') this.#await({ endsWhenReady: true, onRow: this.#onQuery(countedStatements(first)) });
    else if (type === 'P') this.#prepared.set(first, countedStatements(second));
    else if (type === 'B') this.#portals.set(first, { statements: this.#prepared.get(second) ?? [] });
    else if (type === 'E') this.#execute(this.#portals.get(first) ?? { statements: [] });
    else if (type === 'S' || type === 'F') this.#await(SYNC);
  }

  #execute(portal: Portal): void {
    portal.run ??= { endsWhenReady: false, onRow: this.#onQuery(portal.statements) };
    this.#await(portal.run);
  }

  #await(awaited: Awaited): void {
    if (this.#awaited.length < LIMITS.pipelinedQueries) this.#awaited.push(awaited);
  }

  #readServer(type: string): void {
    const awaited = this.#awaited;
    if (type === 'D' || type === 'd') awaited.first?.onRow?.();
    else if ('CsI'.includes(type) && awaited.first?.endsWhenReady === false) awaited.shift();
    // After an error, the server passes over all that comes before the next Sync.
    else if (type === 'Z') while (awaited.shift()?.endsWhenReady === false);
    // It also passes over a Sync that was sent with a COPY from the client.
    else if (type === 'G' && awaited.first?.endsWhenReady === false) awaited.takeAll();
  }
}
