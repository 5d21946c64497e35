import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';

export const ROOT = path.join(import.meta.dirname, '../..');
export const SEPARATOR = '\n🐵🙈🙉\n';

export const recording = (name) => path.join(ROOT, 'test/fixtures/recordings', name);

const made = [];
// At the exit, since a test's processes may write to their folder until they are stopped.
process.on('exit', () => {
  for (const folder of made) fs.rmSync(folder, { recursive: true, force: true });
});

/** A new folder with these files in it. */
export function folder(files = {}) {
  const root = fs.mkdtempSync(path.join(os.tmpdir(), 'duplicator-test-'));
  made.push(root);
  for (const [name, content] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(root, name)), { recursive: true });
    fs.writeFileSync(path.join(root, name), content, { mode: String(content).startsWith('#!') ? 0o755 : 0o644 });
  }
  return root;
}

export const read = (...parts) => fs.readFileSync(path.join(...parts), 'utf8');

/** The text of one .gor record. */
export function record(type, id, ms, message) {
  return `${type} ${String(id).padStart(24, '0')} ${1_700_000_000_000 + ms}000000 0\n${message}${SEPARATOR}`;
}

/** A recording of GETs, a millisecond apart. */
export function recordingOf(targets, firstMs = 0, stepMs = 1) {
  const request = (target) => `GET ${target} HTTP/1.1\r\nHost: shop.test\r\n\r\n`;
  return targets.map((target, at) => record(1, firstMs + at * stepMs, firstMs + at * stepMs, request(target))).join('');
}

/** A self-signed certificate for localhost. */
export function certificate() {
  const cwd = folder();
  const subject = '-subj /CN=localhost -addext subjectAltName=DNS:localhost';
  const args = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -keyout key -out cert ${subject}`;
  execFileSync('openssl', args.split(' '), { cwd, stdio: 'ignore' });
  return { cert: read(cwd, 'cert'), key: read(cwd, 'key'), certFile: `${cwd}/cert`, keyFile: `${cwd}/key` };
}

/** The project as a platform or npm gets it: with nothing installed or built. */
export function cleanClone() {
  const clone = folder();
  const isMade = (source) => /^(?:\.git|node_modules|dist)$/.test(path.relative(ROOT, source));
  fs.cpSync(ROOT, clone, { recursive: true, filter: (source) => !isMade(source) });
  return clone;
}

/** A recording in which the app answers each `[line, body, ...headers]` with `ok`. */
export function answeredRecording(requests) {
  const exchange = ([line, body = '', ...headers], at) => {
    const head = [`${line} HTTP/1.1`, 'Host: shop.test', `Content-Length: ${body.length}`, ...headers].join('\r\n');
    const answer = 'HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok';
    return record(1, at, at, `${head}\r\n\r\n${body}`) + record(2, at, at, answer);
  };
  return requests.map(exchange).join('');
}
