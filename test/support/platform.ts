import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { folder, ROOT } from './files.ts';
import { ask, freePort, httpServer } from './network.ts';
import { pathOf } from './packages.ts';
import { start } from './processes.ts';

const BUILD_TOOLS =
  'bash sh cat chmod cp curl dirname env find grep gzip install ln mkdir mktemp mv realpath rm sed sha256sum sort tail tar uname xargs';

/** A PATH with what a platform's image has, and so with no Node. `extra` names scripts that stand in for programs. */
export function pathWithoutNode(extra = {}) {
  const bin = folder(extra);
  for (const tool of BUILD_TOOLS.split(' ')) if (!extra[tool]) fs.symlinkSync(pathOf(tool), `${bin}/${tool}`);
  return bin;
}

const pinnedNode = () => execFileSync(`${ROOT}/scripts/node-24`, { encoding: 'utf8' }).trim();

export const pathWithPinnedNode = () => `${path.dirname(pinnedNode())}:${process.env.PATH}`;

/** Node 24 with npm, laid out as nodejs.org does. */
export function nodeTarball() {
  const home = `${folder()}/node-v24`;
  fs.cpSync(pinnedNode(), `${home}/bin/node`);
  fs.cpSync(path.join(fs.realpathSync(pathOf('npm')), '../..'), `${home}/lib/node_modules/npm`, { recursive: true });
  const bytes = execFileSync('tar', ['-cf', '-', '-I', 'gzip -1', '-C', path.dirname(home), 'node-v24'], {
    maxBuffer: 2 ** 30,
  });
  return { bytes, sha256: createHash('sha256').update(bytes).digest('hex') };
}

/** Every file under a folder, with its size and time. */
export function listing(root) {
  return fs
    .readdirSync(root, { recursive: true })
    .sort()
    .map((name) => {
      const { size, mtimeMs } = fs.lstatSync(`${root}/${name}`);
      return `${name} ${size} ${mtimeMs}`;
    });
}

export function moved(source) {
  const destination = `${folder()}/moved here`;
  fs.renameSync(source, destination);
  return destination;
}

/** Starts the app's Procfile line as a platform would, after `profile`, and checks that a request is mirrored. */
export async function assertMirrors(t, app, profile, env = {}) {
  const [mirror, port] = [await httpServer(t), await freePort()];
  const line = fs.readFileSync(`${app}/Procfile`, 'utf8').replace('web:', 'exec');
  const script = `${profile}\necho "node=$(command -v node) open=$TRAFFIC_DUPLICATOR_FAIL_OPEN"\n${line}`;
  const environment = { HOME: app, PATH: '/nowhere', PORT: port, STAGING_URL: mirror.url, ...env };
  const dyno = start(t, '/bin/bash', ['--norc', '-c', script], { cwd: app, isolated: true, env: environment });
  await dyno.logged(/at=ready/);
  assert.equal((await ask(port, '/hello.txt')).text, 'hello');
  assert.equal((await mirror.received(1))[0].url, '/hello.txt');
  return (await dyno.stop()).stdout.split('\n')[0];
}
