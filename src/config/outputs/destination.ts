import type { HostPort } from '../../core/net/address.ts';
import type { SharedBuffers } from '../../core/net/shared-buffers.ts';
import type { Counters, Loss } from '../../core/observe/counters.ts';
import type { Log } from '../../core/observe/log.ts';
import type { Answer, Copy, Output, Usage } from '../../core/pipeline/output.ts';
import type { Returns } from '../../core/pipeline/returns.ts';
import type { SourceMode } from '../../core/pipeline/source-mode.ts';
import type { Limit } from '../../core/rules/limit.ts';
import type { Environment } from '../../proxy/process/environment.ts';
import type { Guard } from '../../proxy/process/guard.ts';
import type { ProcessMeter } from '../../proxy/process/meter.ts';
import type { IsolatedCommand } from '../../sandbox/isolation/isolated-output.ts';
import type { Crash } from '../../traffic/outputs/command.ts';
import type { BodyRetention } from '../../traffic/outputs/http/connection.ts';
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

/** One command's copy of the database. */
export interface CommandDatabase {
  /** The command's own, which leads to that copy. */
  readonly environment: Environment;
  readonly tap: HostPort;
  /** What the command asks of it in between belongs to this copy of a request. */
  begin(copy: Copy): void;
  end(copy: Copy): Usage | undefined;
}

/** What an output is opened with. */
export interface OutputContext {
  readonly name: string;
  readonly settings: OutputSettings;
  readonly counters: Counters;
  readonly log: Log;
  readonly source: SourceMode;
  /** Copies wait for as long as their target is down, since the source keeps them safe meanwhile. */
  readonly waitsForTarget: boolean;
  /** Says whether an address is our own, or the app's. */
  readonly leadsBack: (peer: HostPort) => boolean;
  /** Set where we stand in front of the app. */
  readonly returns: Returns | undefined;
  readonly guard: Guard;
  /** With --isolate. */
  readonly isolation: { open(command: IsolatedCommand): Promise<Output> } | undefined;
  /** With --database. */
  readonly databases: { open(output: string): Promise<CommandDatabase> } | undefined;
  /** Where the costs of a command are measured. */
  readonly meter: ProcessMeter | undefined;
  /** Aborts when a stop is asked for, which ends the wait for a command to start. */
  readonly stopSignal: AbortSignal;
  /** For a program that the output has started. `stop` is called after the last copy, with what remains of --grace. */
  readonly onStop: (stop: (timeLeft: () => number) => Promise<void>) => void;
  /** How many processes share the limits. */
  readonly processes: number;
  readonly maxConnections: number;
  readonly buffers: SharedBuffers;
  /** For an output that gets answers: how much of each to keep, and who wants it. */
  readonly retention: BodyRetention | undefined;
  readonly onResult: (copy: Copy, result: Answer | Loss) => void;
  /** It is a mirror with a verdict, or a baseline. */
  readonly isCompared: boolean;
  readonly onCrash: (crash: Crash) => void;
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
  /** Set where we start what it leads to, so that can be isolated. It may hold a secret. */
  readonly command?: string;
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
