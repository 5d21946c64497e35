import type { Request } from '../../http/message.ts';
import type { CommonValues } from './common-values.ts';
import type { Ids } from './ids.ts';
import type { OpenWrites } from './open-writes.ts';
import type { Owners, Pairs } from './pairs.ts';
import { idKey } from './scopes.ts';

/** All that is known of which values go together, for one mirror. */
export interface PairMemory {
  readonly pairs: Pairs;
  readonly ids: Ids;
  readonly common: CommonValues;
  readonly openWrites: OpenWrites;
}

/** The exchange whose answers are being read for pairs. */
export interface AnswerContext extends PairMemory {
  readonly request: Request;
  /** The request's resource path. */
  readonly path: string;
  readonly owners: Owners;
  /** The app's. */
  readonly status: number;
  /** When the request began, and when the write did that it is or that redirected to it. */
  readonly start: number;
  readonly writeStart: number | undefined;
  /** When the app's answer ended. */
  readonly end: number;
  /** The random words that the app's answer is the first to show. */
  readonly newWords: ReadonlySet<number>;
  readonly hosts: readonly string[];
  /** The mirror's cookies were kept, so its tokens will fit. */
  readonly keepsTokens: boolean;
}

/** True when both sides have given this id alike, and it has not since proved to be two records' number. */
export function isCommonId({ ids, common }: PairMemory, scope: string, id: string): boolean {
  const key = idKey(scope, id);
  return common.has(key) && !ids.isPairedOnMirror(key);
}

/** True when this id of the mirror's belongs to a paired record. A deletion that is on its way may have freed it already. */
export function isTakenOnMirror({ ids, openWrites }: PairMemory, scope: string, mirror: string): boolean {
  return ids.isPairedOnMirror(idKey(scope, mirror)) && !openWrites.isDeleting(scope, mirror);
}
