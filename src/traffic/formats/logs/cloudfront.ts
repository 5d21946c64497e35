// CloudFront's real-time log names no fields. Each user picks some, but their order is fixed, and these tell themselves apart:
// 1767614400.541	192.0.2.1	0.002	200	612	GET	https	shop.test	/a?x=1	…

import type { LoggedRequest } from './logged-request.ts';
import { fromEpoch } from './times.ts';

/** The results of `x-edge-result-type` that CloudFront gave without asking the app. */
const OWN_RESULT = /^(?:Redirect|LimitExceeded|CapacityExceeded|\w*GeneratedResponse|\w+ExecutionError)$/;

export function isCloudFrontsOwn(result: string | undefined): boolean {
  return OWN_RESULT.test(result ?? '');
}

export function readRealTimeLine(line: string): LoggedRequest | undefined {
  const values = /^\d{10}\.\d{3}\t/.test(line) ? line.split('\t') : [];
  const method = values.findIndex((value) => /^(?:GET|HEAD|OPTIONS|POST|PUT|PATCH|DELETE)$/.test(value));
  const target = values.findIndex((value) => value.startsWith('/'));
  if (method < 0 || target < method) return undefined;
  const between = values.slice(method + 1, target);
  const status = values.slice(0, method).find((value) => /^\d{3}$/.test(value));
  return {
    method: values[method],
    target: values[target],
    status: values.some(isCloudFrontsOwn) ? undefined : Number(status),
    time: fromEpoch(Number(values[0])),
    host: between.find((value) => value.includes('.')),
    isSecure: between.includes('https'),
  };
}
