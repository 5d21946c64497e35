import type { Findings } from '../../analysis/report/tally/findings.ts';
import type { Tally } from '../../analysis/report/tally/tally.ts';
import type { ListenAddress } from '../../core/net/listen.ts';
import type { Counters, InputFigures } from '../../core/observe/counters.ts';
import type { Log } from '../../core/observe/log.ts';
import type { Intake } from '../../core/pipeline/admission.ts';
import type { Exchange } from '../../core/pipeline/exchange.ts';
import type { GateMaker } from '../../core/pipeline/output.ts';
import type { Tap } from '../../proxy/tee/relay.ts';

export interface FilePattern {
  readonly glob: string;
  /** 2 plays twice as fast. */
  readonly speed: number;
  readonly perSecond: number | undefined;
}

/** The settings that the kinds of input read. */
export interface InputSettings {
  readonly copyBufferSize: number;
  readonly compareReports: readonly string[];

  readonly inputFiles: readonly FilePattern[];
  readonly inputHost: string | undefined;
  readonly rate: number | undefined;
  readonly reproduce: string | undefined;
  readonly compareCost: number | undefined;
  readonly fileDryRun: boolean;
  readonly fileLoop: boolean;
  readonly fileMaxWait: number | undefined;
  readonly fileReadDepth: number;

  readonly inputHttp: readonly ListenAddress[];
  readonly inputTcp: readonly ListenAddress[];
  readonly inputTcpCertificate: string | undefined;
  readonly inputTcpKey: string | undefined;
  readonly inputTcpSecure: boolean;

  readonly inputRedis: string | undefined;
  readonly redisClaimAfter: number;
  readonly redisExitAtEnd: boolean;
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
  readonly counters: readonly Counters[];
  /** Resolves once each copy that has ended so far has its result in a tally. */
  judged(): Promise<void>;
}

export interface SourceAccount {
  readonly damagedRequests?: number;
  /** How far it has fallen behind its pace. */
  readonly behindMs?: number;
  /** For a source with an end: it has been played up to there. */
  readonly isPlayed?: boolean;
  /** Set when some of it could not be read. */
  readonly fault?: string | undefined;
  readonly unsentWrites?: number | undefined;
  /** The exchanges that it holds, and that were meant to be played. */
  readonly waiting?: number;
}

/** Where a replay's exchanges come from. Each file beside this one makes one kind. */
export interface Source {
  /** True where it is known that it gives no write. */
  hasOnlyReads?(): Promise<boolean>;
  /** Feeds the pipeline until it has no more, or `signal` aborts. */
  run(pipeline: Pipeline, signal: AbortSignal): Promise<void>;
  /** For files that can be read again: gives their exchanges once more, and plays none. */
  readonly reread?: (() => AsyncIterable<Exchange>) | undefined;
  /** What it says of the run so far. */
  account?(): SourceAccount;
  /** Live traffic is behind it, so what does not fit is dropped. */
  readonly cannotWait?: boolean;
  /** It keeps what has not been delivered, so copies can wait for a target that is down. */
  readonly isDurable?: boolean;
  /** Its own counts, for the log, the page and the metrics. */
  readonly figures?: InputFigures;
  /** Says what keeps it from giving anything just now. */
  trouble?(): string | undefined;
  /** The share of it that has been played, where that is known. */
  progress?(): number | undefined;
  /** For a source that several processes read: a limit and findings that they share. */
  readonly makeGate?: GateMaker;
  share?(more: Tally): void;
  /** Called after the pipeline has closed. */
  close?(timeLeft: () => number): Promise<void>;
}

export type OpenSource = (context: InputContext) => Promise<Source>;
