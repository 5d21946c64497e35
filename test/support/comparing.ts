import { read } from './files.ts';
import { ask, httpServer } from './network.ts';
import { wrapWithMirror } from './processes.ts';
import { eventually } from './waiting.ts';

export const sendJson = (make) => (request, response) =>
  response.writeHead(200, { 'Content-Type': 'application/json' }).end(JSON.stringify(make(request)));

export const sendHtml = (make) => (request, response) =>
  response.writeHead(200, { 'Content-Type': 'text/html' }).end(make(request));

/** A stop allows the last copies a few seconds, which may be too few on a busy machine. */
export async function caughtUp(wrapper, output) {
  const admin = await wrapper.port('admin');
  await eventually(async () => {
    const { outputs } = JSON.parse((await ask(admin, '/stats.json')).text);
    const { pending, sent, compared = 0, uncompared = {} } = outputs.find((own) => own.output === output);
    // An answer may be held for a baseline until the stop.
    const isJudged = outputs.length > 1 || Object.values(uncompared).reduce((a, b) => a + b, compared) >= sent;
    return pending === 0 && isJudged;
  });
}

/** Runs `traffic` through a wrapper that compares two handlers, and gives its report. */
export async function compare(t, [appHandler, mirrorHandler = appHandler], traffic, flags = []) {
  const [app, mirror] = [await httpServer(t, appHandler), await httpServer(t, mirrorHandler)];
  const reports = ['--compare', '--compare-report', 'report.json', '--compare-report', 'report.html', '--admin', 0];
  const { port, wrapper } = await wrapWithMirror(t, [...reports, ...flags], { app, mirror });
  await traffic(port, wrapper);
  await caughtUp(wrapper, mirror.address);
  await wrapper.stop();
  const report = JSON.parse(read(wrapper.cwd, 'report.json'));
  return { report, wrapper, mirror, summary: wrapper.summary(mirror.address) };
}
