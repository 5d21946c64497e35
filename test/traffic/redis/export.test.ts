import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Group } from '../../../src/traffic/redis/group.ts';
import { folder, recordingOf } from '../../support/files.ts';
import { needs } from '../../support/packages.ts';
import { CLI, succeed } from '../../support/processes.ts';
import { redisServer } from '../../support/redis.ts';
import { recordsIn } from '../../support/replay.ts';

const REDIS = needs('redis-server');

test('an export ends by itself with the whole stream, and the next has only what is new', REDIS, async (t) => {
  const { url, client } = await redisServer(t);
  const cwd = folder({ many: recordingOf(Array(3000).fill('/a')), one: recordingOf(['/b']) });
  for (const [at, [file, count]] of Object.entries({ many: 3000, one: 1 }).entries()) {
    await succeed(t, CLI, ['replay', '--input-file', file, '--rate', 'max', '--output-redis', url], { cwd });
    await succeed(t, CLI, ['replay', '--input-redis', url, '--redis-exit-at-end', '--output-file', 'out.gor'], { cwd });
    assert.equal(recordsIn(`${cwd}/out_${at}.gor`).length, count);
  }
  assert.equal((await client.xpending('traffic', 'replay'))[0], 0);
});

test(
  'a worker that keeps up never has Redis copy an entry for its figures, and still counts what was trimmed',
  REDIS,
  async (t) => {
    const { client } = await redisServer(t);
    const group = new Group(client, 'traffic', 'replay');
    const add = () => client.xadd('traffic', '*', 'a', 'b');
    await add();
    await group.create();
    await group.read(10);
    await client.config('RESETSTAT');
    await add();
    assert.deepEqual([(await group.read(10)).entries.length, (await group.read(10)).lag], [1, 0]);
    assert.doesNotMatch(await client.info('commandstats'), /xinfo/);
    await Promise.all([add(), add(), add(), client.xtrim('traffic', 'MAXLEN', 1)]);
    assert.equal((await group.read(10)).missed, 2);
  },
);
