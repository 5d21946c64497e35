import { Comparer } from '../../src/analysis/report/comparing/comparer.ts';
import { Findings } from '../../src/analysis/report/tally/findings.ts';
import { Follower } from '../../src/analysis/sessions/follower.ts';
import { fieldValue, makeField } from '../../src/core/http/message.ts';
import { asWhole, toNanoseconds } from '../../src/core/pipeline/exchange.ts';
import { mostCopies } from '../../src/core/rules/limit.ts';
import { NOW } from './verdict.ts';

const withinTime = (_messages, work) => work();
const message = ({ headers = {}, body = '' }) => ({
  version: '1.1',
  fields: Object.entries(headers).flatMap(([name, value]) => [value].flat().map((each) => makeField(name, each))),
  body: Buffer.from(body),
});
const response = (answer) => ({ ...message(answer), status: answer.status ?? 200, reason: '' });

/** A request as the tests' apps take it. */
const plainRequest = (request) => ({
  line: `${request.method} ${request.target}`,
  headers: Object.fromEntries(request.fields.map(({ key, value }) => [key, value])),
  cookie: fieldValue(request, 'cookie'),
  body: String(request.body),
});

/** Follows sessions and compares in this process. The test answers each of `released`, in any order. */
export function follower(settings = {}) {
  const [comparer, findings, released] = [new Comparer(withinTime), new Findings(), []];
  const lists = { headers: [], ignores: [], routes: [], operations: [], redactHeaders: [], redactFields: [] };
  comparer.addOutput({ output: 'next', mask: { secretHeaders: [], secretFields: [], secretValues: [] }, ...lists }, []);
  const own = new Follower(
    { baseUrl: 'http://shop.test', isCompared: true, variedFields: [], source: 'files', ...settings },
    {
      accepts: (request) => fieldValue(request, 'x-missed') === undefined,
      rewritten: (request) => request,
      prepare: (request) => request,
      release: (ticket, request) =>
        typeof request === 'string' || released.push({ ticket, clone: clones[ticket], ...plainRequest(request) }),
      count: () => {},
      noteRead: () => {},
      withinTime,
      wake: () => {},
    },
  );
  /** By ticket. */
  const clones = [];
  let exchanges = 0;
  return {
    released,
    advance: () => own.advance(),
    follow({ line, headers, body }, answer, startMs, latencyMs = 1, handover = {}) {
      const [method, target] = line.split(' ');
      const request = { method, target, ...message({ body, headers: { Host: 'shop.test', ...headers } }) };
      const nanoseconds = BigInt(NOW) * 1_000_000n + toNanoseconds(startMs) + 1n;
      const exchange = {
        id: String(exchanges++),
        nanoseconds,
        request,
        response: asWhole(response(answer)),
        latencyMs,
      };
      for (let clone = 0; clone < mostCopies(settings.limit); clone++) {
        clones.push(clone);
        own.follow(clones.length - 1, exchange, { clone, ...handover });
      }
      own.advance();
    },
    answer({ ticket }, answer) {
      const result = { response: response(answer), ms: 1, body: 'whole' };
      const side = own.answered(ticket, result, { answeredAt: NOW, runStart: NOW, writes: undefined });
      if (side) comparer.compare('next', side);
      own.advance();
    },
    async findings() {
      for (const tally of comparer.takeTallies()) findings.add(tally);
      const { routes } = await findings.report({ run: { input: 'endless', state: 'whole' } });
      return routes.flatMap(({ route, findings }) => findings.map(({ path }) => `${route} ${path}`)).sort();
    },
  };
}

/**
 * Follows steps of `[request, the app's answer, the mirror's]`, one after another. A request may be its first line alone.
 * Gives what the mirror got, the last of that, and the findings.
 */
export async function followSteps(steps) {
  const [run, copies] = [follower(), []];
  for (const [at, [request, app = { status: 204 }, mirror = app]] of steps.entries()) {
    run.follow(typeof request === 'string' ? { line: request } : request, app, at * 10);
    for (const copy of run.released.splice(0)) {
      copies.push(copy);
      run.answer(copy, mirror);
    }
  }
  return { copies, last: copies.at(-1), findings: await run.findings() };
}

export const withJson = (line, value, headers) => ({
  line,
  headers: { 'Content-Type': 'application/json', ...headers },
  body: JSON.stringify(value),
});
export const withForm = (line, body, headers) => ({
  line,
  headers: { 'Content-Type': 'application/x-www-form-urlencoded', ...headers },
  body,
});
export const redirect = (location, headers) => ({ status: 303, headers: { Location: location, ...headers } });
/** A request from one of several users. It may be its first line alone. */
export const by = (user, request) => {
  const { headers, ...rest } = typeof request === 'string' ? { line: request } : request;
  return { ...rest, headers: { ...headers, 'User-Agent': user } };
};
export const hidden = (name) => (value) =>
  `<form method="post"><input type="hidden" name="${name}" value="${value}"></form>`;
