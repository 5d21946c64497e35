import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import fs from 'node:fs';
import { constants } from 'node:os';
import { folder, ROOT } from './files.ts';
import { ask, freePort, httpServer } from './network.ts';
import { Changes, eventually } from './waiting.ts';

export const WRAPPER = `${ROOT}/bin/start-traffic-duplicator`;
export const CLI = `${ROOT}/bin/traffic-duplicator`;

// The first would make a child's own test runner report to ours.
const { NODE_TEST_CONTEXT, PORT, ...INHERITED } = process.env;

// Each child has a session of its own, so that it acts alike with and without a terminal. So Ctrl-C must be passed on.
const running = new Set();
for (const signal of ['SIGINT', 'SIGTERM']) {
  process.once(signal, () => {
    for (const child of running) child.kill('SIGTERM');
    process.exit(128 + constants.signals[signal]);
  });
}

export class Process {
  stdout = '';
  stderr = '';
  #changes = new Changes();

  constructor(t, file, args, { env, cwd = folder(), isolated, ...options } = {}) {
    this.cwd = cwd;
    const environment = { ...(!isolated && INHERITED), ...env };
    this.child = spawn(file, args.map(String), { cwd, env: environment, detached: true, ...options });
    running.add(this.child.on('exit', () => running.delete(this.child)));
    for (const name of ['stdout', 'stderr']) {
      this.child[name]?.setEncoding('utf8').on('data', (text) => {
        this[name] += text;
        this.#changes.notify();
      });
    }
    /** Resolves to the status, as a shell would give it. */
    this.exited = new Promise((resolve, reject) => {
      this.child.on('error', reject).on('close', (code, signal) => resolve(code ?? 128 + constants.signals[signal]));
    });
    t.after(() => {
      this.child.stdin?.destroy();
      return this.stop();
    });
  }

  #until(isSo, what) {
    return this.#changes.until(isSo, () => `${what}\n${this.stdout.slice(-2000)}\n${this.stderr.slice(-4000)}`);
  }

  logged(pattern) {
    return this.#until(() => pattern.exec(this.stderr), pattern);
  }

  printed(pattern) {
    return this.#until(() => pattern.exec(this.stdout), pattern);
  }

  /** The fields of each log line of one kind. */
  events(at) {
    const lines = this.stderr.split('\n').filter((line) => line.startsWith(`traffic-duplicator at=${at} `));
    const value = (text) => (/^(?:"|(?!0\d)[\d.]+$)/.test(text) ? JSON.parse(text) : text);
    const fields = (line) => [...line.matchAll(/(\w+)=("(?:\\.|[^"])*"|\S+)/g)].map(([, k, v]) => [k, value(v)]);
    return lines.map((line) => Object.fromEntries(fields(line)));
  }

  /** An output's last word. Its account must add up. */
  summary(output) {
    const found = this.events('summary').find((fields) => output === undefined || fields.output === output);
    assert.ok(found, this.stderr);
    // A copy that went astray is still pending here: only those that are really held count as dropped at the stop.
    assert.equal(found.pending, undefined, this.stderr);
    assert.equal(found.seen, found.sent + found.failed + found.dropped + found.skipped, this.stderr);
    return found;
  }

  async stop(signal = 'SIGTERM') {
    this.child.kill(signal);
    await this.exited;
    return this;
  }

  /** The port in the first log line of this kind. */
  async port(at) {
    return Number((await this.logged(new RegExp(`at=${at} .*?(?:port=|:)(\\d+)\\b(?=[ "/\\n])`)))[1]);
  }

  async stats() {
    return JSON.parse((await ask(await this.port('admin'), '/stats.json')).text);
  }

  /** Needs --admin. Resolves to the first output's figures, once they satisfy `isSo`. */
  counted(isSo) {
    return eventually(async () => {
      const [output] = (await this.stats()).outputs;
      return isSo(output) && output;
    });
  }
}

export const start = (t, file, args, options) => new Process(t, file, args, options);

/** Runs a program to its end. */
export async function run(t, file, args, options) {
  const process = new Process(t, file, args, options);
  return Object.assign(process, { status: await process.exited });
}

/** Runs a program that must succeed. */
export async function succeed(t, file, args, options) {
  const process = await run(t, file, args, options);
  assert.equal(process.status, 0, process.stdout + process.stderr);
  return process;
}

/** Starts the wrapper on a free port, and does not wait for it. */
export async function startWrapper(t, args, { env, ...options } = {}) {
  const port = await freePort();
  const wrapper = start(t, WRAPPER, args, { ...options, env: { PORT: port, ...env } });
  return { port, wrapper };
}

/** The wrapper in front of a server that lives in the test, where its every byte can be seen. */
export async function wrap(t, flags, { app, env, ...options } = {}) {
  app ??= await httpServer(t);
  const args = ['--grace', '3s', ...flags, '--', `PORT=${app.port}`, 'cat'];
  const { port, wrapper } = await startWrapper(t, args, { env, ...options });
  await wrapper.logged(/at=ready/);
  return { port, wrapper, app };
}

/** `wrap`, with an HTTP output. */
export async function wrapWithMirror(t, flags = [], { mirror, limit = '', ...options } = {}) {
  mirror ??= await httpServer(t);
  return { mirror, ...(await wrap(t, ['--output-http', mirror.url + limit, ...flags], options)) };
}

/** A zombie counts as ended. */
export function isRunning(pid) {
  try {
    process.kill(pid, 0);
    return process.platform !== 'linux' || !/\) Z /.test(fs.readFileSync(`/proc/${pid}/stat`, 'latin1'));
  } catch {
    return false;
  }
}

/** The ids of a process's children whose command line matches. It reads /proc. */
export function childrenOf({ child }, pattern) {
  const ids = fs.readFileSync(`/proc/${child.pid}/task/${child.pid}/children`, 'latin1').split(' ').filter(Boolean);
  const commandOf = (id) => {
    try {
      return fs.readFileSync(`/proc/${id}/cmdline`, 'latin1');
    } catch {
      return '';
    }
  };
  return ids.filter((id) => pattern.test(commandOf(id))).map(Number);
}

export const isSuspended = (pid) => /\) T /.test(fs.readFileSync(`/proc/${pid}/stat`, 'latin1'));

export const copyProcessOf = (parent) => eventually(() => childrenOf(parent, /copy-process/)[0]);
export const LINUX = { skip: process.platform !== 'linux' && 'needs /proc' };
