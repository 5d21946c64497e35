import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { cleanClone, folder, ROOT, read } from '../support/files.ts';
import { deadLinksIn } from '../support/links.ts';
import { accepts, ask, freePort, httpServer } from '../support/network.ts';
import { needs } from '../support/packages.ts';
import { start, succeed } from '../support/processes.ts';
import { eventually } from '../support/waiting.ts';

const PROJECT = {
  'package.json': '{ "name": "shop", "version": "1.0.0" }',
  'app.js':
    "require('http').createServer((_, response) => response.end('hello')).listen(process.env.PORT, '127.0.0.1')",
  'config/duplicator.options': '--output-http $STAGING_URL',
  Procfile: 'web: npx --no start-traffic-duplicator node app.js',
};
const USE =
  'const server: import("node:net").Server = library.forkProxy([{ port: 1 }]); library.fixture("a").then(({ url }) => url.length); library.replay({ inputFile: "a" }).then(({ routes }) => routes[0]?.findings);';

async function installed(t, source) {
  const cwd = folder(PROJECT);
  await succeed(t, 'npm', ['install', '--no-audit', source], { cwd });
  return cwd;
}

async function assertMirrors(t, cwd, file, args) {
  const [mirror, port] = [await httpServer(t), await freePort()];
  const { child, exited } = start(t, file, args, { cwd, detached: true, env: { PORT: port, STAGING_URL: mirror.url } });
  try {
    await eventually(() => accepts(port));
    assert.equal((await ask(port)).text, 'hello');
    await mirror.received(1);
  } finally {
    process.kill(-child.pid, 'SIGINT');
  }
  await exited;
  await eventually(async () => !(await accepts(port + 1)));
}

test('the tarball is small, mirrors through npx and foreman, and can be imported and required, with types', async (t) => {
  const clone = cleanClone();
  fs.symlinkSync(`${ROOT}/node_modules`, `${clone}/node_modules`);
  const tarball = `${clone}/${(await succeed(t, 'npm', ['pack', '--silent'], { cwd: clone })).stdout.trim()}`;
  assert.ok(fs.statSync(tarball).size < 3_000_000);
  const cwd = await installed(t, tarball);
  const installedAt = `${cwd}/node_modules/traffic-duplicator`;
  assert.match((await succeed(t, 'npm', ['sbom', '--sbom-format', 'cyclonedx'], { cwd })).stdout, /pkg:npm\/execa@/);
  assert.deepEqual(deadLinksIn(installedAt), []);
  const [source] = JSON.parse(read(installedAt, 'dist/traffic-duplicator.mjs.map')).sources;
  assert.ok(fs.existsSync(`${installedAt}/dist/${source}`));

  await assertMirrors(t, cwd, 'npx', ['--no', 'start-traffic-duplicator', 'node', 'app.js']);
  await assertMirrors(t, cwd, `${ROOT}/node_modules/.bin/nf`, ['start']);

  const script =
    "import('traffic-duplicator').then((it) => console.log(typeof it.duplicator, typeof require('traffic-duplicator').duplicator))";
  const { stdout, stderr } = await succeed(t, process.execPath, ['-e', script], { cwd });
  assert.deepEqual([stdout, stderr], ['function function\n', '']);
  fs.writeFileSync(`${cwd}/use.mts`, `import * as library from 'traffic-duplicator'; ${USE}`);
  fs.writeFileSync(`${cwd}/use.cts`, `import library = require('traffic-duplicator'); ${USE}`);
  const flags = `--strict --noEmit --module node16 --types node --typeRoots ${ROOT}/node_modules/@types use.mts use.cts`;
  await succeed(t, `${ROOT}/node_modules/.bin/tsc`, flags.split(' '), { cwd });
});

test('installed from a git URL, it mirrors', needs('git'), async (t) => {
  const clone = cleanClone();
  const script = 'git init -q && git add -A && git -c user.name=test -c user.email=test@example.com commit -qm test';
  await succeed(t, 'sh', ['-c', script], { cwd: clone });
  const cwd = await installed(t, `git+file://${clone}`);
  await assertMirrors(t, cwd, 'node_modules/.bin/start-traffic-duplicator', ['node', 'app.js']);
});
