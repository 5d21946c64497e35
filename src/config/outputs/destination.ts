import type { IsolatedCommand } from '../../isolation/isolated-output.ts';
import type { HostPort } from '../../net/address.ts';
import type { SharedBuffers } from '../../net/shared-buffers.ts';
import type { Counters, Loss } from '../../observe/counters.ts';
import type { Log } from '../../observe/log.ts';
import type { BodyRetention } from '../../outputs/http/connection.ts';
import type { Answer, Copy, Output } from '../../pipeline/output.ts';
import type { Guard } from '../../process/guard.ts';
import type { Limit } from '../../rules/limit.ts';
import { splitLimit, text } from '../values.ts';

/** The settings that the kinds of output read. */
export interface OutputSettings {
  readonly httpConnections: number;
  readonly httpRedirects: number;
  readonly httpSkipVerify: boolean;
  readonly httpTimeout: number;
  readonly originalHost: boolean;

  readonly isolate: boolean;
  readonly isolateAllows: readonly HostPort[];
  readonly isolateReplies: readonly string[];

  readonly trackResponse: boolean;
  readonly fileAppend: boolean;
  readonly fileFlushInterval: number;
  readonly fileMaxSizeLimit: number;
  readonly fileQueueLimit: number;
  readonly fileSizeLimit: number;
  readonly tcpSecure: boolean;
  readonly tcpSkipVerify: boolean;
  readonly redisMaxLength: number;
  readonly redisSkipVerify: boolean;
  readonly redisStream: string;
}

/** What an output is opened with. */
export interface OutputContext {
  readonly name: string;
  readonly settings: OutputSettings;
  readonly counters: Counters;
  readonly log: Log;
  /** The source is a replay, which waits where live traffic would be dropped. */
  readonly sourceWaits: boolean;
  /** Copies wait for as long as their target is down, since the source keeps them safe meanwhile. */
  readonly waitsForTarget: boolean;
  /** Says whether an address is our own, or the app's. */
  readonly leadsBack: (peer: HostPort) => boolean;
  readonly guard: Guard;
  /** With --isolate. */
  readonly isolation: { open(command: IsolatedCommand): Promise<Output> } | undefined;
  /** For a program that the output has started. `stop` is called after the last copy, with what remains of --grace. */
  readonly onStop: (stop: (timeLeft: () => number) => Promise<void>) => void;
  /** How many processes share the limits. */
  readonly processes: number;
  readonly maxConnections: number;
  readonly buffers: SharedBuffers;
  /** For an output that gets answers: how much of each to keep, and who wants it. */
  readonly retention: BodyRetention | undefined;
  readonly onResult: (copy: Copy, result: Answer | Loss) => void;
  /** Says whether the user wrote this option, or left it at its default. */
  readonly isSet: (name: string) => boolean;
}

interface Common {
  /** Its kind in the log. */
  readonly kind: string;
  /** Says where it is, with no secret. */
  readonly label: string;
  readonly limit: Limit | undefined;
  /** Where it connects to, so that an output which leads back to the app can be refused. */
  readonly peer: HostPort | undefined;
  /** We start what it leads to, so that can be isolated. */
  readonly isCommand?: boolean;
  /** For `check`: one sentence, and then any details. `share` is such as "25% of requests". */
  describe(share: string, settings: OutputSettings): readonly (string | false | undefined)[];
}

/** A destination for whole exchanges. A mirror answers them, a recorder writes them down, and a counter does neither. */
export interface ExchangeDestination extends Common {
  readonly role: 'mirror' | 'baseline' | 'recorder' | 'counter';
  open(context: OutputContext): Promise<Output>;
}

/** A destination for the raw bytes of connections. */
export interface TwinDestination extends Common {
  readonly role: 'twin';
  readonly peer: HostPort;
}

/** One output, as the user named it. Each file beside this one makes one kind. */
export type Destination = ExchangeDestination | TwinDestination;

/** Reads addresses that are separated by commas, each perhaps with a limit. */
export function addressList(value: string): { address: string; limit: Limit | undefined }[] {
  return text(value.trim().replace(/,$/, '')).split(',').map(splitLimit);
}

export function withResponses(share: string, { trackResponse }: OutputSettings): string {
  return trackResponse ? `${share}, with the app's responses,` : share;
}
