import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { answeredRecording, folder, ROOT, read } from './files.ts';
import { entry, har } from './har.ts';
import { needs } from './packages.ts';
import { CLI, run } from './processes.ts';

const INSIDE = 'DUPLICATOR_TEST_NETWORK';
const SET_UP = 'PATH=$PATH:/usr/sbin ip link set lo up && mount --bind "$0" /etc/hosts && exec "$@"';

/**
 * Runs the calling test file again, in a network with loopback only, so that a leak reaches nothing. There `db.test` is
 * 127.0.0.9, and `two.test` has two addresses. Gives the options for its tests, which skip them where there can be no such network.
 */
export function inOwnNetwork(...programs) {
  if (process.env[INSIDE]) return needs('ip', ...programs);
  const hosts = `${folder({ hosts: '127.0.0.1 localhost\n::1 localhost\n127.0.0.9 db.test\n127.0.0.1 two.test\n::1 two.test\n' })}/hosts`;
  const enter = (command, stdio) =>
    spawnSync('unshare', ['-Urnm', 'sh', '-c', SET_UP, hosts, ...command], {
      stdio,
      env: { ...process.env, [INSIDE]: '1' },
    });
  if (enter(['true'], 'ignore').status === 0)
    process.exit(enter([process.execPath, ...process.execArgv, process.argv[1]], 'inherit').status ?? 1);
  const skip = 'needs Linux with user namespaces, and the Debian package iproute2';
  if (process.env.CI) throw new Error(skip);
  return { skip };
}

/** A mirror that runs this shell line for each request, with its path in $1, and answers with what that printed. */
export const shellApp = (line) =>
  `${process.execPath} ${ROOT}/test/support/shell-app.mjs '${line.replaceAll("'", `'\\''`)}'`;

export const SERVICES = har([
  entry('POST https://pay.test/v1/charges', { content: { text: 'paid' } }),
  entry('GET http://rates.test/today', { content: { text: '1.08' } }),
  entry('GET https://rates.test/old', { status: 302, answerHeaders: { Location: 'https://rates.test/today' } }),
]);

/** Replays a POST to each path, with --isolate. `printed` is what the mirror's shell lines printed. */
export async function replayIsolated(t, flags, { paths = ['/1'], files, through = [], env } = {}) {
  const cwd = folder({
    'in.gor': answeredRecording(paths.map((path) => [`POST ${path}`])),
    'services.har': SERVICES,
    ...files,
  });
  const common = [
    '--input-file',
    'in.gor',
    '--rate',
    'max',
    '--output-http-timeout',
    '60s',
    '--isolate',
    '--isolate-reply',
    'services.har',
  ];
  const [file, ...args] = [...through, CLI, 'replay', ...common, ...flags];
  const process = await run(t, file, args, { cwd, env });
  const printed = [...process.stderr.matchAll(/^\[next\] (.*)/gm)].map(([, line]) => line);
  const report = fs.existsSync(`${cwd}/report.json`) ? JSON.parse(read(cwd, 'report.json')) : undefined;
  return Object.assign(process, { printed, report });
}
