import { closest, distance } from 'fastest-levenshtein';
import type { Command } from './options/option.ts';
import { commandsOf, dashed, OPTIONS, spellingsOf } from './options/table.ts';

/** GoReplay's flags that only tune its own internals, and whether each takes a value. */
export const IGNORED_FLAGS: ReadonlyMap<string, boolean> = new Map([
  ...[
    'output-http-workers-min',
    'output-http-worker-timeout',
    'output-tcp-workers',
    'output-tcp-response-buffer',
    'output-file-buffer',
    'input-raw-engine',
    'input-raw-expire',
    'input-raw-buffer-size',
    'input-raw-buffer-timeout',
    'input-raw-bpf-filter',
    'input-raw-timestamp-type',
    'input-raw-protocol',
    'input-raw-ignore-interface',
    'cpuprofile',
    'memprofile',
    'http-pprof',
  ].map((flag) => [flag, true] as const),
  ...[
    'debug',
    'output-http-debug',
    'output-http-compatibility-mode',
    'output-tcp-stats',
    'output-tcp-sticky',
    'recognize-tcp-sessions',
    'input-raw-override-snaplen',
    'input-raw-immediate-mode',
    'input-raw-promisc',
    'input-raw-monitor',
    'input-raw-stats',
    'input-raw-allow-incomplete',
  ].map((flag) => [flag, false] as const),
]);

const REFUSED: readonly (readonly [RegExp, string])[] = [
  [
    /^input-raw/,
    'nothing is captured from the network. Put start-traffic-duplicator before the command, or use "traffic-duplicator tee"',
  ],
  [/kafka/, 'Kafka is not supported. Use --output-redis and --input-redis'],
  [/elasticsearch/, 'Elasticsearch is not supported. Use --compare-report, or the metrics of --admin'],
  [/(?:^|-)s3(?:-|$)/, 'S3 is not supported. Use --output-file, and upload the files'],
  [/^output-(?:binary|ws)/, 'use --output-raw for other protocols, and --output-tcp between instances'],
  [/^(?:input|output)-dummy/, 'use --input-file for sample traffic, and --output-stdout or --output-null'],
];

const FURTHEST_SPELLING = 3;

/** Says why `flag` means nothing to `command`, and what to write instead. */
export function explainUnknown(flag: string, command: Command): string {
  const options = Object.values(OPTIONS);
  const elsewhere = options.filter((option) => spellingsOf(option).includes(flag)).flatMap(commandsOf);
  if (elsewhere.length > 0) {
    const names = elsewhere.map((name) =>
      name === 'wrapper' ? 'start-traffic-duplicator' : `traffic-duplicator ${name}`,
    );
    return `${dashed(flag)} does not apply here. It is an option of: ${names.join(', ')}.`;
  }
  const known = options.filter((option) => commandsOf(option).includes(command)).flatMap(spellingsOf);
  const nearest = closest(flag, known);
  const isNear = distance(flag, nearest) <= Math.min(FURTHEST_SPELLING, flag.length / 2);
  const refusal = REFUSED.find(([pattern]) => pattern.test(flag))?.[1];
  if (refusal && !(isNear && flag.startsWith('input-raw-'))) return `${dashed(flag)} is not available: ${refusal}.`;
  return `unknown option ${dashed(flag)}. ${isNear ? `Did you mean ${dashed(nearest)}?` : 'See --help for the list.'}`;
}

const PASTED: readonly (readonly [RegExp, string])[] = [
  [/^-?\u2013/, 'an en dash (–) stands where -- should. Type two hyphens'],
  [/^-?\u2014/, 'an em dash (—) stands where -- should. Type two hyphens'],
  [/^-?[\u2010-\u2012\u2015\u2212\uff0d]/, 'a typographic dash stands where -- should. Type two hyphens'],
  [/^-[\w-]*[\u2010-\u2015\u2212]/, 'an en dash or its like stands in the name. Type a hyphen'],
  [/^(?:-[\w-]+=)?[‘’‚“”„«]/, 'it starts with a curly quote. Type a straight one, \' or "'],
  // A joiner belongs between the parts of an emoji, and between the letters of some scripts.
  [
    /[\u00ad\u200b\u200e\u200f\u2060]|(?<=^|[ -~])(?:\u200c|\u200d)|(?:\u200c|\u200d)(?=[ -~]|$)/,
    'it holds an invisible character, such as a zero-width space. Type it again',
  ],
];

/** Names what a word processor or a web page did to a word. */
export function pastingMistake(word: string): string | undefined {
  return PASTED.find(([pattern]) => pattern.test(word))?.[1];
}
