import assert from 'node:assert/strict';
import { test } from 'node:test';
import { resolveCommand } from '../../../src/proxy/process/command.ts';

const resolve = (...words) => resolveCommand(words, { from: 5000, to: 5001 });

const MOVED = [
  'rails server -p 5000',
  'puma -p5000',
  'next start --port=5000',
  'java -Dserver.port=5000 -jar app.jar',
  'gunicorn -b 0.0.0.0:5000 app:app',
  'gunicorn --bind=:5000',
  'puma -b tcp://[::]:5000',
  'python -m http.server 5000',
  'php -S 0.0.0.0:5000',
  'dotnet app.dll --urls http://*:5000',
  'python manage.py runserver 127.0.0.1:5000',
];
const KEPT = [
  'gunicorn --timeout 5000',
  'app --timeout=5000',
  'app -p 50000',
  'app -p 15000',
  'app --upstream http://other.test:5000',
  'app https://other.test:5000/path',
  'app --db-port 5000',
  'java -Xmx5000m',
];

for (const line of [...MOVED, ...KEPT]) {
  test(`the port ${MOVED.includes(line) ? 'moves' : 'stays'} in: ${line}`, () => {
    const expected = MOVED.includes(line) ? line.replace('5000', '5001') : line;
    const { file, args } = resolve(...line.split(' '));
    assert.equal([file, ...args].join(' '), expected);
    assert.deepEqual(resolve(line).args, ['--norc', '-c', expected]);
    assert.deepEqual(resolve('sh', '-c', line).args, ['-c', expected]);
    assert.deepEqual(resolve('bash', '-e', '-c', line).args, ['-e', '-c', expected]);
  });
}

test('a literal $PORT is expanded, in arguments and in leading assignments', () => {
  const { args, assignments } = resolve(
    'A=$PORT',
    'JAVA_OPTS=-Dserver.port=5000',
    'WAIT=5000',
    'app',
    ':$PORT',
    '$PORTAL',
  );
  assert.deepEqual(
    [args, assignments],
    [[':5001', '$PORTAL'], { A: '5001', JAVA_OPTS: '-Dserver.port=5001', WAIT: '5000' }],
  );
});
