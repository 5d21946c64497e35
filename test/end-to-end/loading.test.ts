import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { folder, ROOT, read } from '../support/files.ts';
import { accepts, ask, freePort, httpServer } from '../support/network.ts';
import { start } from '../support/processes.ts';
import { eventually } from '../support/waiting.ts';

/** The source files and the libraries that the wrapper's process has loaded, after it has copied a request. */
async function loadedWith(t, flags) {
  const [coverage, mirror, port] = [folder(), await httpServer(t), await freePort()];
  const app = [process.execPath, `${ROOT}/test/support/app.mjs`];
  const args = [`${ROOT}/dist/start-traffic-duplicator.mjs`, '--output-http', mirror.url, ...flags, '--', ...app];
  const wrapper = start(t, process.execPath, args, { env: { NODE_V8_COVERAGE: coverage, PORT: port } });
  await eventually(() => accepts(port));
  await ask(port);
  await mirror.received(1);
  await wrapper.stop();
  const own = fs.readdirSync(coverage).find((name) => name.includes(`-${wrapper.child.pid}-`));
  const files = JSON.parse(read(coverage, own)).result.flatMap(({ url }) =>
    url.startsWith('file:') ? fileURLToPath(url) : [],
  );
  return files.flatMap((file) => (file.startsWith(`${ROOT}/dist/`) ? JSON.parse(read(`${file}.map`)).sources : file));
}

const ON_NEED = /src\/(?:analysis|sandbox|traffic\/redis|admin\/server)|\/(?:re2js|prom-client|ioredis|htmlparser2)\//;

test('plain mirroring loads nothing from analysis/, nor the admin server, patterns or Redis', async (t) => {
  const loaded = await loadedWith(t, []);
  assert.ok(loaded.includes('../src/proxy/tee/relay.ts'));
  assert.deepEqual(
    loaded.filter((name) => ON_NEED.test(name)),
    [],
  );
});

test('comparing adds up its findings in the wrapper, and leaves aligning to the copy process', async (t) => {
  const loaded = await loadedWith(t, ['--compare']);
  assert.ok(loaded.includes('../src/analysis/report/gate/gate.ts'));
  assert.deepEqual(
    loaded.filter((name) => /copy-process\/child|diff\/answers/.test(name)),
    [],
  );
});
