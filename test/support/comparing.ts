import { read } from './files.ts';
import { httpServer } from './network.ts';
import { wrapWithMirror } from './processes.ts';

export const sendJson = (make) => (request, response) =>
  response.writeHead(200, { 'Content-Type': 'application/json' }).end(JSON.stringify(make(request)));

export const sendHtml = (make) => (request, response) =>
  response.writeHead(200, { 'Content-Type': 'text/html' }).end(make(request));

/** Runs `traffic` through a wrapper that compares two handlers, and gives its report. */
export async function compare(t, [appHandler, mirrorHandler = appHandler], traffic, flags = []) {
  const [app, mirror] = [await httpServer(t, appHandler), await httpServer(t, mirrorHandler)];
  const reports = ['--compare', '--compare-report', 'report.json', '--compare-report', 'report.html'];
  const { port, wrapper } = await wrapWithMirror(t, [...reports, ...flags], { app, mirror });
  await traffic(port, wrapper);
  await wrapper.stop();
  const report = JSON.parse(read(wrapper.cwd, 'report.json'));
  return { report, wrapper, mirror, summary: wrapper.summary(mirror.address) };
}
