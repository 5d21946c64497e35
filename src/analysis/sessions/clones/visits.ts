// Divides a recording into visits: the exchanges that one user must play together, and in order.

import { addToGroup } from '../../../core/helpers/groups.ts';
import { isSafeMethod } from '../../../core/http/message.ts';
import type { Exchange } from '../../../core/pipeline/exchange.ts';
import { AppSide, neededValues } from '../app-side.ts';
import type { AnswerReading } from '../reading.ts';
import type { RecordRow } from '../records/row.ts';
import type { SessionRequest } from '../requests.ts';

export interface VisitedExchange {
  readonly exchange: Exchange;
  /** In milliseconds since 1970. */
  readonly start: number;
  /** Stands for its credential, where the recording does not show that being given. */
  readonly stranger: string | undefined;
  /** A later request uses a token or an id that its answer was the first to show. */
  isNeeded: boolean;
  /** What the app's answer shows. Of a page, only its tokens, and the ids that some request holds too. */
  answer: AnswerReading;
}

interface Node extends VisitedExchange {
  readonly owners: readonly string[];
  readonly isWrite: boolean;
  /** An earlier exchange of its visit. The first has none. */
  earlier: Node | undefined;
}

/** A visit is a session, with the requests outside any session that it depends on. Most of those are visits of their own. */
export function visitsOf(exchanges: readonly Exchange[]): VisitedExchange[][] {
  const appSide = new AppSide();
  const bySession = new Map<string, Node>();
  const givers = new Map<number, Node>();
  const makers = new WeakMap<RecordRow, Node>();
  const used = new Set<number>();
  const nodes = exchanges.map((exchange) => {
    const followed = appSide.read(exchange);
    const { session, identity, records } = followed;
    const node = nodeOf(followed);
    for (const name of [session.name, ...identity.credentials.map((credential) => credential.session.name)]) {
      join(node, bySession.get(name));
      bySession.set(name, node);
    }
    const sources = [
      ...neededValues(followed).map((key) => givers.get(key)),
      ...records.named.map(({ row }) => makers.get(row)),
    ].filter((source) => source !== undefined);
    for (const source of sources) {
      if (isOwn(source, followed) && (source.isWrite || node.isWrite)) join(node, source);
      source.isNeeded ||= source.isWrite || firstOf(source) === firstOf(node);
    }
    // A record can be borrowed from another user, but deleted only once.
    if (records.deleted) join(node, makers.get(records.deleted.row));
    for (const key of followed.needs) used.add(key);
    for (const key of followed.gives) givers.set(key, node);
    for (const { row } of records.made) makers.set(row, node);
    return node;
  });
  const visits = new Map<Node, Node[]>();
  for (const node of nodes) {
    addToGroup(visits, firstOf(node), node);
    // A write's own record is told from the others by all that its answer shows.
    if (!node.isWrite)
      node.answer = { ...node.answer, ids: node.answer.ids.filter(({ key }) => used.has(key)), words: [] };
  }
  return [...visits.values()];
}

function nodeOf({ exchange, start, identity, owners, writeStart, answer }: SessionRequest): Node {
  const isWrite = writeStart !== undefined || !isSafeMethod(exchange.request.method);
  const { stranger } = identity;
  return { exchange, start, stranger, answer, owners: owners.ids, isWrite, isNeeded: false, earlier: undefined };
}

function isOwn(source: Node, { owners, session }: SessionRequest): boolean {
  return source.owners.some((owner) => owners.ids.includes(owner) || owner === `client ${session.client}`);
}

function firstOf(node: Node): Node {
  let first = node;
  while (first.earlier) first = first.earlier;
  if (first !== node) node.earlier = first;
  return first;
}

function join(node: Node, other: Node | undefined): void {
  const [own, others] = [firstOf(node), other && firstOf(other)];
  if (others && own !== others) own.earlier = others;
}
