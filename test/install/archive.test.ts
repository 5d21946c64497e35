import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { test } from 'node:test';
import { cleanClone, folder } from '../support/files.ts';
import { ask, freePort, httpServer } from '../support/network.ts';
import { needs, pathOf } from '../support/packages.ts';
import { pathWithPinnedNode } from '../support/platform.ts';
import { start, succeed } from '../support/processes.ts';

const APP = `use IO::Socket::INET;
  my $server = IO::Socket::INET->new(LocalAddr => "127.0.0.1:$ARGV[0]", Listen => 5, ReuseAddr => 1);
  $SIG{TERM} = sub { exit 7 };
  while (my $client = $server->accept) {
    while (<$client>) { last if /^\\r$/ }
    print $client "HTTP/1.1 200 OK\\r\\nConnection: close\\r\\n\\r\\nhello";
  }`;

/** Copies each file, with the libraries that it loads. */
function copyInto(root, files) {
  const libraries = execFileSync('ldd', files, { encoding: 'utf8' }).match(/\/\S+(?= \()/g);
  for (const file of new Set([...files.filter((each) => !each.startsWith(root)), ...libraries]))
    fs.cpSync(file, root + file, { dereference: true });
}

const options = process.platform === 'linux' ? needs('perl', 'unshare') : { skip: 'needs Linux' };

test('the archive runs as process 1, in a root with two shells, the app, and no Node', options, async (t) => {
  const [clone, root] = [cleanClone(), folder({ 'app.pl': APP, 'dev/null': '', 'proc/.keep': '', 'opt/.keep': '' })];
  const { stdout } = await succeed(t, `${clone}/scripts/pack-archive`, [], {
    cwd: clone,
    env: { PATH: pathWithPinnedNode() },
  });
  execFileSync('tar', ['-xzf', `${clone}/${stdout.trim()}`, '-C', `${root}/opt`]);
  copyInto(root, ['/bin/bash', '/bin/sh', pathOf('perl'), `${root}/opt/traffic-duplicator/libexec/node`]);
  const modules = execFileSync('perl', ['-e', 'print((grep /perl-base/, @INC)[0])'], { encoding: 'utf8' });
  fs.cpSync(modules, root + modules, { recursive: true, dereference: true });

  const [port, mirror] = [await freePort(), await httpServer(t)];
  const enter = `mount --bind /dev/null ${root}/dev/null && mount -t proc proc ${root}/proc && exec chroot ${root} "$@"`;
  const command = ['/opt/traffic-duplicator/bin/start-traffic-duplicator', pathOf('perl'), '/app.pl', '$PORT'];
  const env = {
    PATH: `${process.env.PATH}:/usr/sbin`,
    PORT: port,
    TRAFFIC_DUPLICATOR_OPTIONS: `--output-http ${mirror.url} --compare`,
  };
  const namespaces = ['--user', '--map-root-user', '--mount', '--pid', '--fork', '--kill-child'];
  const container = start(t, 'unshare', [...namespaces, 'sh', '-c', enter, '-', ...command], { isolated: true, env });
  await container.logged(/at=ready/);
  assert.equal((await ask(port, '/cups')).text, 'hello');
  await mirror.received(1);

  const { pid } = container.child;
  const first = Number(fs.readFileSync(`/proc/${pid}/task/${pid}/children`, 'latin1'));
  assert.match(fs.readFileSync(`/proc/${first}/status`, 'latin1'), /^NSpid:.*\t1$/m);
  process.kill(first, 'SIGTERM');
  assert.deepEqual([await container.exited, container.summary().compared], [7, 1]);
});
