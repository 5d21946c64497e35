import { messageOf } from '../../core/errors.ts';
import { isToken } from '../../core/http/head.ts';
import { COPY_MARK } from '../../core/http/message.ts';
import type { HeaderPattern, StableShare } from '../../core/rules/filters.ts';
import type { Pattern } from '../../core/rules/pattern.ts';
import type { Parameter, Replacement } from '../../core/rules/rewrites.ts';
import { headerKey, headerLine, splitOnce, text } from '../values.ts';
import { list, type Option, SENDING, type Spec } from './option.ts';

/** An escape such as `\(`, a class such as `[^:]`, a count such as `{1,2}`, or one character. */
const PIECE_OF_PATTERN = /\\.|\[\^?\]?(?:\[:\w+:\]|\\.|[^\]])*\]|\{\d+,\d*\}|./gs;

export async function pattern(source: string): Promise<Pattern> {
  // re2js is large, so only those who write a pattern pay for it.
  const { Pattern } = await import('../../core/rules/pattern.ts');
  try {
    return new Pattern(source);
  } catch (error) {
    throw new Error(`${messageOf(error)}. Patterns use Go's syntax, which has no look-around or back-references`);
  }
}

async function headerPattern(value: string): Promise<HeaderPattern> {
  const [name, source] = splitOnce(value, ':', 'NAME:PATTERN');
  return { key: headerKey(name), pattern: await pattern(source.trim()) };
}

function method(value: string): string {
  if (!isToken(value)) throw new Error('write one method, such as GET, and repeat the option for more');
  return value.toUpperCase();
}

function removableHeader(value: string): string {
  const key = headerKey(value);
  if (key === 'host')
    throw new Error('a request needs its Host. A mirror gets its own, and --http-set-header sets another');
  if (key === 'content-length' || key === 'transfer-encoding')
    throw new Error('a request needs the length of its body');
  if (key === COPY_MARK.key) throw new Error('that header keeps mirrors from forming a loop');
  return key;
}

function stableShare(value: string): StableShare {
  const [name, share] = splitOnce(value, ':', 'NAME:25% or NAME:1/4');
  const [, amount, whole = '100'] = /^(\d+(?:\.\d+)?)(?:%|\/(\d+))$/.exec(share.trim()) ?? [];
  const percent = (Number(amount) * 100) / Number(whole);
  if (!(percent <= 100)) throw new Error('write it as NAME:25% or NAME:1/4, with a share of at most 100%');
  // GoReplay rounds a fraction down, and the same users must stay in the share.
  return { name: name.trim(), percent: share.includes('/') ? Math.floor(percent) : percent };
}

function parameter(written: string): Parameter {
  const [name, value] = splitOnce(written, '=', 'NAME=VALUE');
  return { name: name.trim(), value: value.trim() };
}

/** Splits `PATTERN<separator>TO` at the first separator outside the pattern's own brackets, as in `(?:a){1,2}`. */
async function replacement(value: string, separator: string, form: string): Promise<Replacement> {
  let depth = 0;
  for (const { 0: piece, index } of value.matchAll(PIECE_OF_PATTERN)) {
    if (piece === '(' || piece === ')') depth += piece === '(' ? 1 : -1;
    if (piece !== separator || depth > 0) continue;
    const to = value.slice(index + 1);
    if (/[\r\n]/.test(to)) throw new Error('a replacement cannot hold a line break');
    return { pattern: await pattern(value.slice(0, index)), to };
  }
  throw new Error(`write it as ${form}, and close each bracket of the pattern`);
}

async function headerReplacement(value: string): Promise<Replacement & { key: string }> {
  const form = "'NAME: PATTERN,TO'";
  const [name, rest] = splitOnce(value, ':', form);
  return { key: headerKey(name), ...(await replacement(rest.trim(), ',', form)) };
}

function rule<Value>(spec: Spec, parse: (text: string) => Value | Promise<Value>): Option<readonly Value[]> {
  return list({ commands: SENDING, ...spec, perOutput: true, isRule: true }, parse);
}

export const FILTERS = {
  allowMethods: rule(
    { flag: 'http-allow-method', aliases: ['output-http-method'], value: 'METHOD', help: 'copy only these methods' },
    method,
  ),
  allowUrls: rule(
    {
      flag: 'http-allow-url',
      aliases: ['output-http-url-regexp'],
      value: 'PATTERN',
      help: 'copy only URLs that match one',
    },
    pattern,
  ),
  disallowUrls: rule({ flag: 'http-disallow-url', value: 'PATTERN', help: 'leave out URLs that match' }, pattern),
  allowHeaders: rule(
    {
      flag: 'http-allow-header',
      aliases: ['output-http-header-filter'],
      value: 'NAME:PATTERN',
      isSecret: true,
      help: 'copy only requests that match all',
    },
    headerPattern,
  ),
  disallowHeaders: rule(
    { flag: 'http-disallow-header', value: 'NAME:PATTERN', isSecret: true, help: 'leave out requests that match' },
    headerPattern,
  ),
  basicAuthFilters: rule(
    {
      flag: 'http-basic-auth-filter',
      value: 'PATTERN',
      isSecret: true,
      help: 'leave out Basic credentials (user:password) that do not match',
    },
    pattern,
  ),
  headerLimiters: rule(
    {
      flag: 'http-header-limiter',
      aliases: ['output-http-header-hash-filter'],
      value: 'NAME:SHARE',
      help: "copy a stable share, by a header's value",
    },
    stableShare,
  ),
  paramLimiters: rule(
    { flag: 'http-param-limiter', value: 'NAME:SHARE', help: "copy a stable share, by a query parameter's value" },
    stableShare,
  ),
};

export const REWRITES = {
  removeHeaders: rule({ flag: 'http-remove-header', value: 'NAME', help: 'leave a header out' }, removableHeader),
  setHeaders: rule(
    {
      flag: 'http-set-header',
      aliases: ['output-http-header'],
      value: 'NAME:VALUE',
      isSecret: true,
      help: 'set or add a header',
    },
    headerLine,
  ),
  setParams: rule(
    { flag: 'http-set-param', value: 'NAME=VALUE', isSecret: true, help: 'set or add a query parameter' },
    parameter,
  ),
  rewriteUrls: rule(
    {
      flag: 'http-rewrite-url',
      aliases: ['output-http-rewrite-url'],
      value: 'PATTERN:TO',
      help: 'rewrite the URL by the first that matches',
    },
    (value) => replacement(value, ':', 'PATTERN:TO'),
  ),
  rewriteHeaders: rule(
    { flag: 'http-rewrite-header', value: 'NAME:PATTERN,TO', isSecret: true, help: "rewrite a header's value" },
    headerReplacement,
  ),
  redactHeaders: rule(
    {
      flag: 'redact-header',
      value: 'NAME',
      commands: [...SENDING, 'record'],
      help: "replace a header's value with REDACTED",
    },
    headerKey,
  ),
  redactFields: rule(
    {
      flag: 'redact-field',
      value: 'NAME',
      commands: [...SENDING, 'record'],
      help: 'the same for a query parameter, a form field or a JSON key',
    },
    (value) => text(value.trim()).toLowerCase(),
  ),
};
