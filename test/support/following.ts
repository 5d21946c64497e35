import { fieldValue, makeField } from '../../src/http/message.ts';
import { toNanoseconds } from '../../src/pipeline/exchange.ts';
import { Comparer } from '../../src/report/comparer.ts';
import { Findings } from '../../src/report/findings.ts';
import { Follower } from '../../src/sessions/follower.ts';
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

/** Follows sessions and compares in this process, as a replay does. The test answers each of `released`, in any order. */
export function follower() {
  const [comparer, findings, released] = [new Comparer(withinTime), new Findings(), []];
  const lists = { headers: [], ignores: [], routes: [], acceptedLines: [], redactHeaders: [], redactFields: [] };
  comparer.addOutput({ output: 'next', mask: { secretHeaders: [], secretFields: [], secretValues: [] }, ...lists }, []);
  const own = new Follower(
    { baseUrl: 'http://shop.test', isBaseline: false, limit: undefined, source: 'files' },
    {
      accepts: (request) => fieldValue(request, 'x-missed') === undefined,
      rewritten: (request) => request,
      prepare: (request) => request,
      release: (ticket, request) => typeof request === 'string' || released.push({ ticket, ...plainRequest(request) }),
      count: () => {},
      withinTime,
      wake: () => {},
    },
  );
  let tickets = 0;
  return {
    released,
    follow({ line, headers, body }, answer, startMs, latencyMs = 1) {
      const [method, target] = line.split(' ');
      const request = { method, target, ...message({ body, headers: { Host: 'shop.test', ...headers } }) };
      const nanoseconds = BigInt(NOW) * 1_000_000n + toNanoseconds(startMs) + 1n;
      own.follow(tickets, { id: String(tickets++), nanoseconds, request, response: response(answer), latencyMs });
      own.advance();
    },
    answer({ ticket }, answer) {
      const result = { response: response(answer), ms: 1, body: 'whole' };
      comparer.compare('next', own.answered(ticket, result, { answeredAt: NOW, runStart: NOW, writes: undefined }));
      own.advance();
    },
    async findings() {
      for (const tally of comparer.takeTallies()) findings.add(tally);
      const { routes } = await findings.report();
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
