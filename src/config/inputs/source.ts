import type { ListenAddress } from '../../net/listen.ts';
import type { InputFigures } from '../../observe/counters.ts';
import type { Log } from '../../observe/log.ts';
import type { Intake } from '../../pipeline/admission.ts';
import type { GateMaker } from '../../pipeline/output.ts';
import type { Findings } from '../../report/findings.ts';
import type { Tally } from '../../report/tally.ts';
import type { Tap } from '../../tee/relay.ts';

export interface FilePattern {
  readonly glob: string;
  /** 2 plays twice as fast. */
  readonly speed: number;
  readonly perSecond: number | undefined;
}

/** The settings that the kinds of input read. */
export interface InputSettings {
  readonly copyBufferSize: number;

  readonly inputFiles: readonly FilePattern[];
  readonly inputHost: string | undefined;
  readonly rate: number | undefined;
  readonly fileDryRun: boolean;
  readonly fileLoop: boolean;
  readonly fileMaxWait: number | undefined;
  readonly fileReadDepth: number;

  readonly inputTcp: readonly ListenAddress[];
  readonly inputTcpCertificate: string | undefined;
  readonly inputTcpKey: string | undefined;
  readonly inputTcpSecure: boolean;

  readonly inputRedis: string | undefined;
  readonly redisClaimAfter: number;
  readonly redisGroup: string;
  readonly redisResendAll: boolean;
  readonly redisSkipVerify: boolean;
  readonly redisStream: string;
}

/** What an input is opened with. */
export interface InputContext {
  readonly settings: InputSettings;
  /** The limits of so many a second that the outputs have. */
  readonly outputRates: readonly number[];
  readonly followsSessions: boolean;
  readonly findings: Findings | undefined;
  readonly log: Log;
}

/** The pipeline, as an input sees it. */
export interface Pipeline {
  readonly intake: Intake;
  readonly wantsResponses: boolean;
  readonly memory: { readonly maxBodyBytes: number; readonly readingBytes: number };
  makeTaps(client: undefined): Tap[];
}

/** Where a replay's exchanges come from. Each file beside this one makes one kind. */
export interface Source {
  /** Feeds the pipeline until it has no more, or `signal` aborts. */
  run(pipeline: Pipeline, signal: AbortSignal): Promise<void>;
  /** It has an end, so a replay that stops before it has been cut short. */
  readonly endsByItself: boolean;
  /** It keeps what has not been delivered, so copies can wait for a target that is down. */
  readonly isDurable?: boolean;
  /** Its own counts, for the log, the page and the metrics. */
  readonly figures?: InputFigures;
  /** The share of it that has been played, where that is known. */
  progress?(): number | undefined;
  /** For a source that several processes read: a limit and findings that they share. */
  readonly makeGate?: GateMaker;
  share?(more: Tally): void;
  /** Called after the pipeline has closed. Resolves to false when some of the input was lost. */
  close?(): Promise<boolean>;
}

export type OpenSource = (context: InputContext) => Promise<Source>;
