import { fnv1a } from '../helpers/fnv.ts';
import { fieldValue, fieldValues, type Request } from '../http/message.ts';
import { queryValue } from '../http/query.ts';
import { originForm } from '../http/serialize.ts';
import type { Pattern } from './pattern.ts';

export interface HeaderPattern {
  readonly key: string;
  readonly pattern: Pattern;
}

export interface StableShare {
  readonly name: string;
  readonly percent: number;
}

export interface FilterSettings {
  readonly allowMethods: readonly string[];
  readonly allowUrls: readonly Pattern[];
  readonly disallowUrls: readonly Pattern[];
  readonly allowHeaders: readonly HeaderPattern[];
  readonly disallowHeaders: readonly HeaderPattern[];
  readonly basicAuthFilters: readonly Pattern[];
  readonly headerLimiters: readonly StableShare[];
  readonly paramLimiters: readonly StableShare[];
}

export type Filter = (request: Request) => boolean;

/** A request is copied when every filter accepts it. */
export function buildFilters(settings: FilterSettings): Filter[] {
  const { allowMethods, allowUrls } = settings;
  const filters: Filter[] = [];
  if (allowMethods.length > 0) filters.push(({ method }) => allowMethods.includes(method.toUpperCase()));
  if (allowUrls.length > 0) filters.push((request) => allowUrls.some((pattern) => matchesUrl(request, pattern)));
  for (const pattern of settings.disallowUrls) filters.push((request) => !matchesUrl(request, pattern));
  for (const header of settings.allowHeaders) filters.push((request) => matchesHeader(request, header));
  for (const header of settings.disallowHeaders) filters.push((request) => !matchesHeader(request, header));
  for (const pattern of settings.basicAuthFilters) filters.push((request) => passesBasicAuth(request, pattern));
  for (const { name, percent } of settings.headerLimiters) {
    const key = name.toLowerCase();
    filters.push((request) => isInShare(fieldValue(request, key), percent));
  }
  for (const { name, percent } of settings.paramLimiters) {
    filters.push(({ target }) => isInShare(queryValue(target, name), percent));
  }
  return filters;
}

function matchesUrl({ target }: Request, pattern: Pattern): boolean {
  return pattern.test(originForm(target));
}

function matchesHeader(request: Request, { key, pattern }: HeaderPattern): boolean {
  return fieldValues(request, key).some((value) => pattern.test(value));
}

function passesBasicAuth(request: Request, pattern: Pattern): boolean {
  const encoded = /^basic +(.*)$/i.exec(fieldValue(request, 'authorization') ?? '')?.[1];
  return encoded === undefined || pattern.test(Buffer.from(encoded, 'base64').toString('latin1'));
}

/** GoReplay's hash (FNV-1a), so that the same users stay in the share. */
function isInShare(value: string | undefined, percent: number): boolean {
  return !value || fnv1a(value) % 100 < percent;
}
