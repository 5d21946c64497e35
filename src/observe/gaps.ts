import { UNCOMPARED } from './uncompared.ts';

interface GapText {
  /** Follows a count, as in "12 too large". */
  readonly what: string;
  readonly remedy: string;
}

const LEAVE_OUT = 'Leave such routes out with --http-disallow-url';
const COPY_LESS = "Copy a smaller share, as in 'URL|10%', or raise --memory-limit";
const RECORD_AGAIN = 'Record the traffic again, or leave such routes out with --http-disallow-url';
const SEE_THE_LOG = 'The log names the cause';

/** Every reason that counts against coverage: why an exchange that the user wanted tested was not. */
export const GAPS = {
  too_large: {
    what: UNCOMPARED.too_large,
    remedy: `Bodies over 2 MB are not compared, nor those that a HAR file has cut. ${LEAVE_OUT}`,
  },
  too_many: { what: UNCOMPARED.too_many, remedy: COPY_LESS },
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
    remedy: "Start the baseline and the mirror from the app's data, and add --follow-sessions for logins and writes",
  },
  binary_varies: { what: UNCOMPARED.binary_varies, remedy: LEAVE_OUT },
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
  dropped_memory: { what: 'dropped for lack of memory', remedy: COPY_LESS },
  dropped_queue: {
    what: 'dropped from a full queue',
    remedy: "The mirror does not keep up. Copy a smaller share, as in 'URL|10%'",
  },
  dropped_middleware: { what: 'lost in the middleware', remedy: 'Mend the middleware, which was slow or died' },
  dropped_shutdown: { what: 'dropped at the stop', remedy: 'Raise --grace, or let the run end by itself' },
  failed_internal: { what: 'lost through a fault of ours', remedy: SEE_THE_LOG },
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
