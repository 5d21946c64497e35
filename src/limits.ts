export const KB = 1024;
export const MB = 1024 * KB;
export const SECOND = 1000;
/** Node's timers fire at once beyond this. */
export const LONGEST_TIMER_MS = 2 ** 31 - 1;

export const DEFAULT_MIN_COVERAGE = 0.5;

/** Every fixed limit. Those that users can set are options. A test holds docs/limits.md against this table. */
export const LIMITS = {
  // The relay and the app
  appRestartMs: 5 * SECOND,
  resetFlushMs: 5 * SECOND,
  ownSignalMs: 250,
  signalEchoMs: 1 * SECOND,
  signalAnswerMs: 5 * SECOND,
  afterCtrlCMs: 2 * SECOND,
  siblingWaitMs: 250,
  siblingAgeMs: 5 * SECOND,
  finalCopiesMs: 3 * SECOND,
  orphanGraceMs: 2 * SECOND,
  optionsFileBytes: 1 * MB,
  acceptFileBytes: 32 * MB,
  teeProcesses: 64,
  logQueueBytes: 256 * KB,
  logKinds: 1000,
  adminConnections: 32,

  // Reading HTTP
  headBytes: 64 * KB,
  chunkLineBytes: 4 * KB,
  awaitedResponses: 1024,
  upgradeHoldBytes: 64 * KB,

  // Outputs
  sharePercent: 10_000,
  patternCharacters: 1 * KB,
  poolDescriptorPercent: 20,
  standingQueue: 1000,
  standingQueueMs: 1 * SECOND,
  idleConnectionMs: 1 * SECOND,
  connectionAgeMs: 30 * SECOND,
  backoffMs: 2 * SECOND,
  redirectHosts: 4,
  commandStartMs: 300 * SECOND,
  commandGraceMs: 1500,
  replayWindow: 256,
  twinBacklogBytes: 8 * MB,
  twinLingerMs: 5 * SECOND,
  lateTwinBytes: 256 * KB,
  libraryTwinsBytes: 32 * MB,

  // The copy process, and middleware
  decodedBodyBytes: 8 * MB,
  exchangeWorkMs: 2 * SECOND,
  copyProcessHeapBytes: 144 * MB,
  copyProcessSpinMs: 5 * SECOND,
  copyProcessIdleMs: 15 * SECOND,
  copyProcessDeaths: 3,
  lateCopyMs: 1 * SECOND,
  missedHeadBytes: 1 * MB,
  contentCodings: 3,
  contentTypes: 3,
  nestedValues: 6,
  scannedDepth: 10_000,
  markupDepth: 256,
  markupNodes: 450_000,
  jsonDepth: 200,
  middlewareReplyMs: 5 * SECOND,
  middlewarePending: 20_000,
  responseWaitMs: 2 * SECOND,

  // Reading recordings
  readAheadBytes: 8 * MB,
  unreadableBytes: 256 * MB,
  loggedDamage: 50,
  wholeRecordingBytes: 64 * MB,
  harBytes: 256 * MB,
  logLineBytes: 16 * KB,
  gobValues: 2_000_000,
  inputConnections: 1024,
  senderSilenceMs: 30 * SECOND,

  // Comparing
  comparedBodyBytes: 2 * MB,
  comparedRoutes: 500,
  pathsPerRoute: 500,
  alignedEdits: 200,
  changedWords: 16,
  learnedItems: 8,
  findingVariants: 64,
  aspectsPerRoute: 2000,
  evidenceCharacters: 4 * MB,
  watchedValues: 20_000,
  assetUrls: 2000,
  clockOffsets: 256,
  pathCharacters: 200,
  findings: 2000,
  loggedFindings: 20,
  loggedFindingsMs: 60 * SECOND,
  standingFindingMs: 5 * SECOND,
  reportRewriteMs: 4 * SECOND,
  signaturesPerRoute: 200,
  sideBySideExamples: 300,
  exampleCharacters: 2000,
  maskedValues: 1000,
  maskedCharacters: 8 * KB,
  noiseSampleBytes: 4 * MB,
  timestampSlackMs: 60 * SECOND,

  // Redis
  redisBatch: 128,
  redisReplyMs: 5 * SECOND,
  redisRejected: 1000,

  // Following sessions
  followedCopies: 2048,
  liveSortMs: 20,
  streamSortMs: 250,
  otherSessionsWaitMs: 1 * SECOND,
  ownSessionWaitMs: 30 * SECOND,
  sessionBytes: 16 * MB,
  oldCookieValues: 16,
  cookiesPerSession: 50,
  pairBytes: 8 * MB,
  pairedCharacters: 8 * KB,
  pairsPerExchange: 500,
  pairedIds: 30_000,
  sightedIds: 50_000,
  lostIds: 5000,
  swappedPaths: 256,
} as const;
