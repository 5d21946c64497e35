import { createHash, timingSafeEqual } from 'node:crypto';
import http, { type IncomingMessage } from 'node:http';
import { pipeline, Readable } from 'node:stream';
import { jsonPieces } from '../analysis/report/formats/json.ts';
import { LIMITS } from '../core/limits.ts';
import { bareHost } from '../core/net/address.ts';
import { isLoopback, type ListenAddress, listen, onLoopbackByDefault } from '../core/net/listen.ts';
import { pagePieces } from './html.ts';
import { METRICS_TYPE, renderMetrics } from './metrics.ts';
import type { Status } from './status.ts';

interface Reply {
  readonly status: number;
  readonly type?: string;
  readonly body: string | readonly string[];
}

const NOT_COMPARED = { result: 'no verdict', headline: 'No verdict: nothing is compared. Add --compare.' };

/** Serves the page, the metrics and the stats until the process ends. Returns its address. */
export async function startAdmin(
  address: ListenAddress,
  token: string | undefined,
  status: () => Promise<Status>,
): Promise<string> {
  const server = http.createServer(async (request, response) => {
    const reply = await answer(request, token, status).catch((): Reply => ({ status: 500, body: 'Internal error.\n' }));
    response.writeHead(reply.status, {
      'Content-Type': reply.type ?? 'text/plain; charset=utf-8',
      'Cache-Control': 'no-store',
      'Referrer-Policy': 'no-referrer',
      'X-Content-Type-Options': 'nosniff',
      'X-Frame-Options': 'DENY',
    });
    pipeline(Readable.from(reply.body), response, () => {});
  });
  server.maxConnections = LIMITS.adminConnections;
  return listen(server, onLoopbackByDefault(address));
}

async function answer(
  request: IncomingMessage,
  token: string | undefined,
  status: () => Promise<Status>,
): Promise<Reply> {
  const target = request.url ?? '';
  const base = `http://${request.headers.host ?? ''}`;
  if (!target.startsWith('/') || !URL.canParse(base + target)) return { status: 400, body: 'Bad request.\n' };
  const url = new URL(base + target);
  // A platform's probe has no token, and may use any name.
  if (url.pathname === '/healthz') return { status: 200, body: 'ok\n' };
  // A web page could point its own name at 127.0.0.1, and then read ours.
  if (token === undefined && !isLoopback(bareHost(url)))
    return { status: 403, body: 'Use a loopback name, or set --admin-token.\n' };
  const given = /^bearer +(.*)$/i.exec(request.headers.authorization ?? '')?.[1] ?? url.searchParams.get('token');
  if (token !== undefined && !isSame(given ?? '', token)) {
    return { status: 401, body: 'Add ?token=TOKEN to the address, or send "Authorization: Bearer TOKEN".\n' };
  }
  if (request.method !== 'GET' && request.method !== 'HEAD') return { status: 405, body: 'Only GET is allowed.\n' };
  switch (url.pathname) {
    case '/':
      return { status: 200, type: 'text/html; charset=utf-8', body: await pagePieces() };
    case '/stats.json':
      return { status: 200, type: 'application/json', body: await statusPieces(await status()) };
    case '/metrics':
      return { status: 200, type: METRICS_TYPE, body: await renderMetrics(await status()) };
    case '/verdict':
      return verdictOf(await status());
    default:
      return { status: 404, body: 'Try /, /stats.json, /metrics, /verdict or /healthz.\n' };
  }
}

/** For a rollout tool to poll. */
async function verdictOf({ comparison, trouble }: Status): Promise<Reply> {
  const { summarize } = await import('../analysis/report/summary.ts');
  const { result, headline } = comparison ? summarize(comparison) : NOT_COMPARED;
  // Figures that cannot move prove nothing of now.
  const passed = result === 'passed' && !trouble;
  const { different = 0, coverage } = comparison ?? {};
  const verdict = {
    passed,
    headline: trouble ? `No verdict: ${trouble}.` : headline,
    different,
    coverage: coverage?.share ?? 0,
  };
  return { status: passed ? 200 : 412, type: 'application/json', body: `${JSON.stringify(verdict)}\n` };
}

function isSame(one: string, other: string): boolean {
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  return timingSafeEqual(digest(one), digest(other));
}

async function statusPieces(status: Status): Promise<string[]> {
  const { comparison } = status;
  return comparison
    ? jsonPieces(comparison, (outline) => ({ ...status, comparison: outline }))
    : [JSON.stringify(status)];
}
