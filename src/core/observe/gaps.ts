import { UNCOMPARED } from './uncompared.ts';

interface GapText {
  /** Follows a count, as in "12 too large". */
  readonly what: string;
  readonly remedy: string;
  /** It comes of a fault in the run, and not of the traffic, so another run would have compared it. */
  readonly isLoss?: true;
}

const LEAVE_OUT = 'Leave such routes out with --http-disallow-url';
const ACCEPT = 'Accept such routes as untested with --compare-accept, or leave them out with --http-disallow-url';
const COPY_LESS = "Copy a smaller share, as in 'URL|10%', or raise --memory-limit";
const RECORD_AGAIN = 'Record the traffic again, or leave such routes out with --http-disallow-url';
const SEE_THE_LOG = 'The log names the cause';

/** Every reason that counts against coverage: why an exchange that the user wanted tested was not. */
export const GAPS = {
  too_large: {
    what: UNCOMPARED.too_large,
    remedy: `Bodies over 2 MB are compared by their hashes, which tells nothing where the old version varies them. ${ACCEPT}`,
  },
  too_many: { what: UNCOMPARED.too_many, remedy: COPY_LESS, isLoss: true },
  no_response: {
    what: UNCOMPARED.no_response,
    remedy: "Record the app's answers too. A .gor file or a stream has them with --track-response",
  },
  undecodable: {
    what: UNCOMPARED.undecodable,
    remedy: `Their compression is damaged or unknown. ${LEAVE_OUT}`,
  },
  not_modified: {
    what: UNCOMPARED.not_modified,
    remedy: "Record with the client's cache turned off, so that the app sends whole answers",
  },
  no_session: {
    what: UNCOMPARED.no_session,
    remedy: "Record from the logins on, and start the mirror from the app's data",
  },
  not_reproduced: {
    what: UNCOMPARED.not_reproduced,
    remedy: "Start the baseline and the mirror from the app's data",
  },
  binary_varies: { what: UNCOMPARED.binary_varies, remedy: ACCEPT },
  out_of_order: {
    what: UNCOMPARED.out_of_order,
    remedy: 'The mirror is too slow for live traffic. Copy a smaller share, or record it and replay the file',
  },
  status_excused: {
    what: 'whose differing status was excused or accepted',
    remedy: 'Mend what makes the mirror give another status, since nothing else of such an answer is compared',
  },
  skipped_large: { what: 'with a request over --copy-buffer-size', remedy: 'Raise --copy-buffer-size' },
  skipped_costly: { what: 'too costly to open', remedy: LEAVE_OUT },
  skipped_unredactable: { what: 'that could not be redacted', remedy: LEAVE_OUT },
  skipped_malformed: { what: 'that were not HTTP, or ambiguous', remedy: SEE_THE_LOG },
  skipped_reclaimed: {
    what: 'that a dead worker may have sent already',
    remedy: 'Add --redis-resend-all, if the mirror may get a write twice',
  },
  dropped_memory: { what: 'dropped for lack of memory', remedy: COPY_LESS, isLoss: true },
  dropped_queue: {
    what: 'dropped from a full queue',
    remedy: "The mirror, or comparing, does not keep up. Copy a smaller share, as in 'URL|10%'",
    isLoss: true,
  },
  dropped_middleware: {
    what: 'lost in the middleware',
    remedy: 'Mend the middleware, which was slow or died',
    isLoss: true,
  },
  dropped_shutdown: {
    what: 'dropped at the stop',
    remedy: 'Raise --grace, or let the run end by itself',
    isLoss: true,
  },
  failed_internal: { what: 'lost through a fault of ours', remedy: SEE_THE_LOG, isLoss: true },
  failed_unreachable: {
    what: 'that could not connect to the mirror',
    remedy: 'Check that the mirror runs, and that its address is right',
    isLoss: true,
  },
  dropped_down: { what: 'dropped while the mirror was away', remedy: SEE_THE_LOG, isLoss: true },
  no_baseline: {
    what: 'judged without the baseline, which gave no usable answer',
    remedy: 'Check that the baseline runs, and that it gets the same requests as the mirror',
  },
  no_old_answer: {
    what: 'that neither the baseline nor the recording has an answer for',
    remedy: 'Check that the baseline runs',
    isLoss: true,
  },
  waiting: {
    what: 'still waiting in the stream',
    remedy: 'Check that a worker and its mirror run, or start more workers',
  },
  no_result: { what: 'with no result', remedy: 'They are still under way, or were lost on the way', isLoss: true },
  damaged: { what: 'damaged in the recording', remedy: RECORD_AGAIN },
  body_missing: { what: 'whose body the recording lacks or has changed', remedy: RECORD_AGAIN },
  trimmed: {
    what: 'trimmed from the stream unread',
    remedy: 'Start more workers, or let the stream hold more',
  },
} as const satisfies Record<string, GapText>;

export type Gap = keyof typeof GAPS;

/** False for what was left out on purpose, and for a mirror's own failure, which is a finding. */
export function isGap(reason: string): reason is Gap {
  return Object.hasOwn(GAPS, reason);
}

export function isLoss(gap: Gap): boolean {
  return 'isLoss' in GAPS[gap];
}
