import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { describe, test } from 'node:test';
import { globSync } from 'tinyglobby';
import { cleanClone, folder, ROOT, read } from '../support/files.ts';
import { freePort, httpServer } from '../support/network.ts';
import { needs } from '../support/packages.ts';
import {
  assertMirrors,
  listing,
  moved,
  nodeTarball,
  pathWithoutNode,
  pathWithPinnedNode,
} from '../support/platform.ts';
import { run, succeed } from '../support/processes.ts';

const SOURCE_PROFILE = 'for script in .profile.d/*.sh; do source "$script"; done';
// Any use of the network fails at once.
const OFFLINE = { npm_config_registry: 'http://127.0.0.1:1' };

describe('the buildpack', process.platform === 'linux' ? needs('python3', 'curl') : { skip: 'needs Linux' }, () => {
  const [buildpack, warmCache] = [cleanClone(), `${folder()}/not yet made`];
  const python = execFileSync('python3', ['-c', 'import sys; print(sys.executable)'], { encoding: 'utf8' }).trim();
  const PATH = pathWithPinnedNode();
  const pythonApp = (more) =>
    folder({
      Procfile: `web: start-traffic-duplicator ${python} -m http.server --bind 127.0.0.1 $PORT\n`,
      'config/duplicator.options': '--output-http $STAGING_URL\n',
      'hello.txt': 'hello',
      ...more,
    });
  const compile = (t, app, { cache = warmCache, vars, env } = {}) =>
    run(t, `${buildpack}/bin/compile`, [app, cache, folder(vars)], { env: { PATH, ...env } });

  async function assertRefused(t, message, options, app = pythonApp()) {
    const before = listing(app);
    const { status, stdout, stderr } = await compile(t, app, options);
    assert.match(stdout + stderr, message);
    assert.deepEqual([status, listing(app)], [1, before]);
  }

  test("classic: the result runs after a move, and neither the app's files nor its Node settings matter", async (t) => {
    const own = {
      '.npmrc': 'registry=http://127.0.0.1:1\nomit=dev',
      'package.json': '{"type":"commonjs","workspaces":["**"]}',
      '.profile.d/traffic-duplicator.sh': '# mine',
      '.traffic-duplicator/notes': 'mine',
    };
    const [app, before] = [pythonApp(own), listing(buildpack)];
    const vars = { NODE_ENV: 'production', NODE_OPTIONS: '--require ./missing.js', NPM_CONFIG_PRODUCTION: 'true' };
    assert.equal((await succeed(t, `${buildpack}/bin/detect`, [app])).stdout, 'Traffic Duplicator\n');
    const { status, stdout, stderr } = await compile(t, app, { vars, env: { ...vars, HOME: app } });
    assert.equal(status, 0, stdout + stderr);
    assert.match(stdout, /^-----> .*Using the Node on PATH.*Warning: .*STAGING_URL is not set/s);
    assert.match((await succeed(t, `${buildpack}/bin/release`, [app])).stdout, /^---/);

    assert.deepEqual(listing(buildpack), before);
    for (const [name, content] of Object.entries(own)) assert.equal(read(app, name), content);
    assert.ok(!listing(app).some((line) => line.includes('node_modules')));
    const slug = moved(app);
    const [bill] = globSync('**/sbom.cdx.json', { cwd: slug, dot: true, absolute: true });
    const bundled = JSON.parse(read(bill)).components.map(({ name }) => name);
    const notices = read(bill, '../LICENSES.txt');
    for (const name of [...Object.keys(JSON.parse(read(ROOT, 'package.json')).dependencies), 'Public Suffix List'])
      assert.ok(bundled.includes(name) && notices.includes(`== ${name} `), name);
    assert.equal(await assertMirrors(t, slug, SOURCE_PROFILE), 'node= open=1');
    assert.equal(
      await assertMirrors(t, slug, SOURCE_PROFILE, { HOME: undefined, TRAFFIC_DUPLICATOR_FAIL_OPEN: '0' }),
      'node= open=0',
    );
  });

  test('a warm cache needs no network, and a second run replaces the first', async (t) => {
    const app = pythonApp({ Procfile: 'web: gunicorn app' });
    await compile(t, app);
    const { status, stdout } = await compile(t, app, { env: OFFLINE, vars: { STAGING_URL: 'staging.test' } });
    assert.match(
      stdout,
      /Using the cached bundle.*to http:\/\/staging.test.*Warning: no Procfile line has the prefix/s,
    );
    assert.deepEqual([status, fs.readdirSync(`${app}/.profile.d`)], [0, ['traffic-duplicator.sh']]);
  });

  test('a wrong option fails the deploy with its line, unless the off switch is set', async (t) => {
    const app = pythonApp({ 'config/duplicator.options': '\n--output-htp a.test' });
    await assertRefused(t, /config\/duplicator.options:2: unknown option/, {}, app);
    await assertRefused(t, /TRAFFIC_DUPLICATOR_OPTIONS:1: /, { vars: { TRAFFIC_DUPLICATOR_OPTIONS: '--grace soon' } });
    assert.equal((await compile(t, app, { vars: { TRAFFIC_DUPLICATOR_DISABLED: '1' } })).status, 0);
  });

  test('the build checks the file that the Procfile line will read, or says that it cannot tell', async (t) => {
    const [wrong, right] = ['--output-htp a.test', '--output-null'];
    const appWith = (line, files) => pythonApp({ Procfile: `web: ${line}\r\n`, ...files });
    const inApi = { 'config/duplicator.options': right, 'my api/config/duplicator.options': wrong };
    for (const line of [
      'cd "my api" && exec',
      `bin/migrate; cd '/app/my api' && A=b`,
      'cd config && cd "../my api";',
    ]) {
      const app = appWith(`${line} start-traffic-duplicator node app.js`, inApi);
      await assertRefused(t, /in my api, so .*duplicator.options:1: unknown option/s, {}, app);
    }
    const named = appWith('start-traffic-duplicator --config=other.options -- node app.js', { 'other.options': wrong });
    await assertRefused(t, /other.options:1: unknown option/, {}, named);

    const passing = [
      ['cd api && start-traffic-duplicator node app.js', /no config\/duplicator.options in .*\/api\./],
      ['start-traffic-duplicator node app.js --config app.json', /in config\/duplicator.options are valid/],
      ['cd $SERVICE && start-traffic-duplicator node app.js', /cannot tell/],
      ['cd built-later && start-traffic-duplicator node app.js', /cannot tell/],
      [`sh -c 'cd api; start-traffic-duplicator node app.js'`, /cannot tell/],
      ['start-traffic-duplicator --config config/$STAGE.options -- node app.js', /cannot tell/],
    ];
    for (const [line, message] of passing) {
      const { status, stdout } = await compile(t, appWith(line, { 'api/app.js': '' }));
      assert.equal(status, 0, line);
      assert.match(stdout, message);
    }
  });

  test('a damaged cache is named and replaced', async (t) => {
    const cache = folder();
    await compile(t, pythonApp());
    fs.cpSync(warmCache, cache, { recursive: true });
    const [entry] = fs.readdirSync(`${cache}/traffic-duplicator`);
    fs.truncateSync(`${cache}/traffic-duplicator/${entry}/start-traffic-duplicator.mjs`, 10);
    const app = pythonApp();
    assert.match((await compile(t, app, { cache })).stdout, /The cached bundle is damaged/);
    await assertMirrors(t, app, SOURCE_PROFILE);
  });

  test('Cloud Native Buildpacks: the archive gives a launch layer that runs after a move, also when it was reused', async (t) => {
    const [app, layers, buildpack] = [pythonApp(), folder(), folder()];
    const { cwd } = await succeed(t, `${ROOT}/scripts/pack-buildpack`, []);
    await succeed(t, 'tar', ['-xzf', `${cwd}/traffic-duplicator-buildpack.tgz`, '-C', buildpack]);
    const env = {
      PATH,
      CNB_BUILDPACK_DIR: buildpack,
      CNB_LAYERS_DIR: layers,
      CNB_PLATFORM_DIR: folder({ 'env/STAGING_URL': 'staging.test' }),
    };
    const before = listing(app);
    await succeed(t, `${buildpack}/bin/detect`, [], { cwd: app, env });
    await succeed(t, `${buildpack}/bin/build`, [], { cwd: app, env });
    for (const name of ['traffic-duplicator', 'cache']) fs.rmSync(`${layers}/${name}.toml`);
    const { stdout } = await succeed(t, `${buildpack}/bin/build`, [], { cwd: app, env: { ...env, ...OFFLINE } });
    assert.match(stdout, /Using the cached bundle.*staging.test/s);
    assert.deepEqual([read(layers, 'traffic-duplicator.toml'), listing(app)], ['[types]\nlaunch = true\n', before]);
    assert.ok(
      read(buildpack, 'buildpack.toml').includes(`version = "${JSON.parse(read(buildpack, 'package.json')).version}"`),
    );

    const layer = moved(`${layers}/traffic-duplicator`);
    const launch = {
      PATH: `${layer}/bin`,
      TRAFFIC_DUPLICATOR_FAIL_OPEN: read(layer, 'env.launch/TRAFFIC_DUPLICATOR_FAIL_OPEN.default'),
    };
    assert.equal(await assertMirrors(t, app, '', launch), 'node= open=1');
  });

  test('Cloud Foundry: supplied or compiled, it runs after a move', async (t) => {
    const [app, deps] = [pythonApp(), folder()];
    await succeed(t, `${buildpack}/bin/supply`, [app, warmCache, deps, 0], { env: { PATH } });
    const supplied = moved(`${deps}/0`);
    const profile = `source '${supplied}/profile.d/traffic-duplicator.sh'`;
    assert.equal(await assertMirrors(t, app, profile, { PATH: `${supplied}/bin` }), 'node= open=1');
    await succeed(t, `${buildpack}/bin/compile`, [app, warmCache], { env: { PATH } });
    assert.equal(await assertMirrors(t, moved(app), SOURCE_PROFILE), 'node= open=1');
  });

  test('with no Node on PATH it downloads one, checks it and caches it', async (t) => {
    const { bytes, sha256 } = nodeTarball();
    const host = await httpServer(t, (_request, response) => response.end(bytes));
    const vars = { TRAFFIC_DUPLICATOR_NODE_URL: `${host.url}/node.tar.gz`, TRAFFIC_DUPLICATOR_NODE_SHA256: sha256 };
    const options = { cache: folder(), vars, env: { PATH: pathWithoutNode() } };
    await assertRefused(t, /wrong checksum/, {
      ...options,
      vars: { ...vars, TRAFFIC_DUPLICATOR_NODE_SHA256: '0'.repeat(64) },
    });
    assert.deepEqual(listing(options.cache), []);

    for (const env of [options.env, { ...options.env, ...OFFLINE }]) {
      const app = pythonApp();
      const { status, stderr } = await compile(t, app, { ...options, env });
      assert.deepEqual([status, stderr, host.requests.length], [0, '', 2]);
      assert.match((await succeed(t, `${app}/.traffic-duplicator/libexec/node`, ['--version'])).stdout, /^v24\./);
      await assertMirrors(t, moved(app), SOURCE_PROFILE);
    }
  });

  test('a failed download, a Node without the Brotli fix and an unknown architecture are explained, and install nothing', async (t) => {
    const url = `http://me:hunter2@127.0.0.1:${await freePort()}/node.tar.gz`;
    const vars = { TRAFFIC_DUPLICATOR_NODE_URL: url, TRAFFIC_DUPLICATOR_NODE_SHA256: '0'.repeat(64) };
    await assertRefused(t, /could not be downloaded from http:\/\/\*\*\*@127/, { vars });
    await assertRefused(t, /go together/, { vars: { TRAFFIC_DUPLICATOR_NODE_URL: url } });
    await assertRefused(t, /architecture s390x/, {
      env: { PATH: pathWithoutNode({ uname: '#!/bin/sh\necho s390x' }) },
    });

    const asOld = `Object.defineProperty(process.versions, "node", { value: "24.18.0" });`;
    const old = {
      node: `#!/bin/sh\nexec ${process.execPath} -e '${asOld}'"$2"`,
      npm: '#!/bin/sh',
      curl: '#!/bin/sh\nexit 6',
    };
    await assertRefused(t, /could not be downloaded from https:\/\/nodejs.org\/.*v24/, {
      env: { PATH: pathWithoutNode(old) },
    });
  });
});
