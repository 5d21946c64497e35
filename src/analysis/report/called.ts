// Words for what isolated commands have called. This file also runs in the page.

import { counted } from '../../core/helpers/numbers.ts';
import type { Example } from './comparing/example.ts';
import type { DestinationReport, Report } from './report.ts';

/** `call POST pay.test:8443/v1/charges` gives `pay.test`. */
export function calledHost(route: string): string | undefined {
  return route.startsWith('call ') ? hostIn(route.slice('call '.length)) : undefined;
}

function hostIn(destination: string): string {
  return destination.replace(/^[A-Z]+ /, '').replace(/(?::\d+)?(?:[/ ].*)?$/s, '');
}

/** Gives a test for a host that a mirror has reached for, and its baselines never have. */
export function newHostTest({
  destinations = [],
  outputs,
  baseline,
  calls,
}: Report): (host: string | undefined) => boolean {
  const ofBaselines = destinations.filter(({ output }) => !outputs.some((mirror) => mirror.output === output));
  const known = new Set(ofBaselines.map(({ name }) => hostIn(name)));
  return (host) => host !== undefined && Boolean(baseline ?? calls) && destinations.length > 0 && !known.has(host);
}

/** The destinations, with the new hosts first. */
export function markedDestinations(report: Report): (DestinationReport & { readonly isNew: boolean })[] {
  const isNew = newHostTest(report);
  const marked = (report.destinations ?? []).map((each) => ({ ...each, isNew: isNew(hostIn(each.name)) }));
  return marked.sort((a, b) => Number(b.isNew) - Number(a.isNew));
}

/** For a call or a mail that one side made more often. */
export function describeTimes({ times }: Example, route: string): string | undefined {
  const verb = route === 'mail' ? 'sent mail' : 'made this call';
  const inWords = (count: number): string => ['never', 'once', 'twice'][count] ?? counted(count, 'time');
  if (!times) return undefined;
  const [baseline, mirror] = times;
  return `The baseline ${baseline === 0 ? `never ${verb}` : `${verb} ${inWords(baseline)}`}, and the mirror ${mirror === 0 ? 'never did' : `did ${inWords(mirror)}`}.`;
}
