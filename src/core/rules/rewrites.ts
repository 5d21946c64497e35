import {
  type Field,
  fieldsWith,
  fieldValue,
  makeField,
  nameOf,
  type Request,
  toWireText,
  withField,
  withoutFields,
} from '../http/message.ts';
import { decodeParameter, escapeTarget, replaceInQuery } from '../http/query.ts';
import { endToEndFields, originForm } from '../http/serialize.ts';
import type { Pattern } from './pattern.ts';

export interface Replacement {
  readonly pattern: Pattern;
  readonly to: string;
}

export interface Parameter {
  readonly name: string;
  readonly value: string;
}

export interface RewriteSettings {
  readonly removeHeaders: readonly string[];
  readonly setHeaders: readonly Field[];
  readonly setParams: readonly Parameter[];
  readonly rewriteUrls: readonly Replacement[];
  readonly rewriteHeaders: readonly (Replacement & { readonly key: string })[];
  /** For a mirror: the value of Host that reaches it. */
  readonly mirrorHost: string | undefined;
  readonly originalHost: boolean;
}

export type Rewrite = (request: Request) => Request;

const UNSAFE_IN_QUERY = /[^\x21-\x7e]|[#&]/g;
const UNSAFE_IN_VALUE = /[^\t\x20-\x7e\x80-\xff]/g;

/** In GoReplay's order, after the changes that any copy for a mirror gets. */
export function buildRewrite(settings: RewriteSettings): Rewrite {
  const { removeHeaders, setHeaders, setParams, rewriteUrls, rewriteHeaders, mirrorHost, originalHost } = settings;
  const steps: ((request: Request, original: Request) => Request)[] = [];
  if (mirrorHost !== undefined) steps.push(forMirror(makeField('Host', mirrorHost), originalHost));
  if (removeHeaders.length > 0) steps.push((request) => withoutFields(request, removeHeaders));
  steps.push(...setHeaders.map((field) => (request: Request) => withField(request, field)));
  steps.push(...setParams.map(setParameter));
  if (rewriteUrls.length > 0) steps.push((request) => rewriteUrl(request, rewriteUrls));
  steps.push(...rewriteHeaders.map(rewriteHeader));
  return (original) => {
    let request = original;
    for (const step of steps) request = step(request, original);
    return request;
  };
}

function forMirror(host: Field, keepsHost: boolean): Rewrite {
  return (request) => {
    const { method, target, body } = request;
    const passed = endToEndFields(request);
    const fields = keepsHost && passed.some(({ key }) => key === 'host') ? passed : fieldsWith(passed, host);
    return { method, target: originForm(target), version: '1.1', fields, body };
  };
}

function rewriteHeader({
  key,
  pattern,
  to,
}: RewriteSettings['rewriteHeaders'][number]): (request: Request, original: Request) => Request {
  return (request, original) => {
    const rewriteField = (field: Field): Field => {
      if (field.key !== key) return field;
      // By now Host is the output's. A rule that does not match that was written for the client's.
      const clients = key === 'host' ? fieldValue(original, key) : undefined;
      const value =
        pattern.replaceAll(field.value, to) ?? (clients === undefined ? undefined : pattern.replaceAll(clients, to));
      return value === undefined ? field : makeField(nameOf(field), value.replace(UNSAFE_IN_VALUE, ' '));
    };
    return { ...request, fields: request.fields.map(rewriteField) };
  };
}

function setParameter(parameter: Parameter): Rewrite {
  const name = escapeTarget(toWireText(parameter.name), UNSAFE_IN_QUERY);
  const value = escapeTarget(toWireText(parameter.value), UNSAFE_IN_QUERY);
  const decodedName = decodeParameter(name);
  return (request) => {
    if (request.target === '*') return request;
    let isPresent = false;
    const isTheOne = (found: string): boolean => {
      isPresent ||= found === decodedName;
      return found === decodedName;
    };
    const target = replaceInQuery(request.target, isTheOne, value);
    if (isPresent) return { ...request, target };
    const mark = target.includes('?') ? '&' : '?';
    const joint = target.endsWith('?') ? '' : mark;
    return { ...request, target: `${target}${joint}${name}=${value}` };
  };
}

function rewriteUrl(request: Request, replacements: readonly Replacement[]): Request {
  for (const { pattern, to } of replacements) {
    const target = pattern.replaceAll(originForm(request.target), to);
    if (target !== undefined) return { ...request, target: originForm(escapeTarget(target)) };
  }
  return request;
}
