import assert from 'node:assert/strict';
import fs from 'node:fs';
import { describe, test } from 'node:test';
import { ROOT } from '../../support/files.ts';
import { accepts, ask } from '../../support/network.ts';
import { isRunning, isSuspended, succeed } from '../../support/processes.ts';
import { AT_A_TERMINAL, CTRL_BACKSLASH, CTRL_C, CTRL_Z, terminal } from '../../support/terminal.ts';
import { eventually } from '../../support/waiting.ts';

/** A development server that names the signals in its arguments when it gets them, and goes on. */
const SERVER = `
for (const name of process.argv.slice(2)) process.on(name, () => console.log('got ' + name));
require('http').createServer((request, response) => {
  response.end('hello');
  if (request.url === '/suspend') process.kill(process.pid, 'SIGTSTP');
}).listen(process.env.PORT, process.env.HOST ?? '127.0.0.1', () => console.log('app=' + process.pid + ' parent=' + process.ppid));`;
const WRAPPED = 'start-traffic-duplicator node server.cjs';
const scripts = (start) => ({ 'package.json': JSON.stringify({ scripts: { start } }) });

async function serving(t, line, files = {}) {
  const shell = await terminal(t, { 'server.cjs': SERVER, ...files });
  shell.type(`${line}\n`);
  const [, app, parent] = await shell.shows(/app=(\d+) parent=(\d+)\s/);
  await eventually(() => accepts(shell.port));
  return { ...shell, app: Number(app), parent: Number(parent) };
}

/** The signals that the app has named. One that we send through the wrapper comes after any that it has passed on. */
async function signalsOf({ parent, shows, screen }) {
  process.kill(parent, 'SIGUSR2');
  await shows(/got SIGUSR2/);
  return screen.stdout.match(/(?<=got )SIG(?!USR2)\w+/g);
}

describe('at a terminal', AT_A_TERMINAL, () => {
  const NAMING = `${WRAPPED} SIGINT SIGQUIT SIGWINCH SIGTSTP SIGUSR2`;
  const STARTS = {
    typed: [NAMING],
    'with no stream on the terminal': [`${NAMING} </dev/null 2>&1 | (trap '' INT QUIT TSTP; cat)`],
    'behind npm start': ['npm start', scripts(NAMING)],
    'as the child that npm passes its own SIGINT to': ['npm start', scripts(`exec ${NAMING}`)],
    'behind a script': ['bash dev.sh', { 'dev.sh': `${NAMING}\necho done` }],
  };
  for (const [how, [line, files]] of Object.entries(STARTS)) {
    test(`${how}, each Ctrl-C and resize reaches the app once, and PORT goes on serving`, async (t) => {
      const shell = await serving(t, line, files);
      shell.type(CTRL_C);
      await shell.shows(/got SIGINT/);
      shell.type(CTRL_C);
      await shell.shows(/got SIGINT.*got SIGINT/s);
      await succeed(t, 'stty', ['-F', fs.readlinkSync(`/proc/${shellOf(shell)}/fd/0`), 'cols', 99]);
      await shell.shows(/got SIGWINCH/);
      assert.deepEqual(await signalsOf(shell), ['SIGINT', 'SIGINT', 'SIGWINCH']);
      assert.equal((await ask(shell.port)).text, 'hello');
    });
  }

  test('an app that handles Ctrl-\\ and Ctrl-Z gets each once, and goes on serving', async (t) => {
    const shell = await serving(t, NAMING);
    shell.type(CTRL_BACKSLASH);
    await shell.shows(/got SIGQUIT/);
    shell.type(CTRL_Z);
    await shell.shows(/got SIGTSTP/);
    assert.deepEqual(await signalsOf(shell), ['SIGQUIT', 'SIGTSTP']);
    assert.equal((await ask(shell.port)).text, 'hello');
  });

  const SUSPENSIONS = {
    'Ctrl-Z': [WRAPPED, {}, ({ type }) => type(CTRL_Z)],
    'Ctrl-Z behind npm start': ['npm start', scripts(WRAPPED), ({ type }) => type(CTRL_Z)],
    'an app that suspends itself': [WRAPPED, {}, ({ port }) => ask(port, '/suspend')],
  };
  for (const [what, [line, files, suspend]] of Object.entries(SUSPENSIONS)) {
    test(`after ${what} the shell has the keyboard, and fg brings the app back`, async (t) => {
      const shell = await serving(t, line, files);
      for (const stops of [/Stopped/, /Stopped.*Stopped/s]) {
        await suspend(shell);
        await shell.shows(stops);
        await eventually(() => isSuspended(shell.app) && isSuspended(shell.parent));
        assert.equal(await shell.ask('expr 6 + 7'), '13');
        shell.type('fg\n');
        assert.equal((await ask(shell.port)).text, 'hello');
      }
    });
  }

  test('the app can ask a question on /dev/tty', async (t) => {
    const files = { 'ask.sh': 'node server.cjs &\nread -r word </dev/tty\necho "said [$word]"\nwait' };
    const { type, shows } = await serving(t, 'start-traffic-duplicator sh ask.sh </dev/null', files);
    type('yes\n');
    await shows(/said \[yes\]/);
  });

  test('a Ctrl-C that ends the app ends the script around it, after the summary', async (t) => {
    const files = { 'dev.sh': 'start-traffic-duplicator --output-null -- node server.cjs\necho "went" on' };
    const shell = await serving(t, 'bash dev.sh', files);
    shell.type(CTRL_C);
    await shell.shows(/at=summary/);
    assert.equal(await shell.ask('echo $?'), '130');
    assert.doesNotMatch(shell.screen.stdout, /went on/);
  });

  const LEAVES = `(sleep 60 & echo "left=$!"); setsid sleep 60 & echo "left=$!"; node server.cjs; true`;
  const ENDINGS = {
    'Ctrl-C': ({ type }) => type(CTRL_C),
    'SIGTERM to the wrapper': (_, wrapper) => process.kill(wrapper, 'SIGTERM'),
    'SIGINT to the wrapper': (_, wrapper) => process.kill(wrapper, 'SIGINT'),
    "the app's own end": ({ app }) => process.kill(app, 'SIGKILL'),
  };
  for (const [what, end] of Object.entries(ENDINGS)) {
    test(`after ${what}, all that the app started has ended, and nothing else in the job`, async (t) => {
      const script = `trap : INT\n(sleep 60 & echo "other=$!")\nstart-traffic-duplicator --grace 5s -- '${LEAVES}'\necho "the script" goes on\nread`;
      const shell = await serving(t, 'bash dev.sh', { 'dev.sh': script });
      const idsOf = (name) => shell.screen.stdout.match(new RegExp(`(?<=${name}=)\\d+`, 'g')).map(Number);
      await shell.shows(/at=ready/);
      end(shell, parentOf(shell.parent));
      await shell.shows(/the script goes on/);
      assert.deepEqual([...idsOf('left'), shell.app, ...idsOf('other')].map(isRunning), [false, false, false, true]);
    });
  }

  test('after kill -9 of the wrapper the app is ended, and the script around it is not', async (t) => {
    const script = `start-traffic-duplicator 'node server.cjs; true'\nread -r word\necho "said [$word]"`;
    const shell = await serving(t, 'bash dev.sh', { 'dev.sh': script });
    process.kill(parentOf(shell.parent), 'SIGKILL');
    await eventually(() => !isRunning(shell.app));
    shell.type('yes\n');
    await shell.shows(/said \[yes\]/);
  });

  test('`kill %1` reaches the app once, and Ctrl-C then ends the wait for it', async (t) => {
    const shell = await serving(t, `start-traffic-duplicator --grace 10m -- node server.cjs SIGTERM SIGINT SIGUSR2 &`);
    shell.type('kill %1; fg\n');
    await shell.shows(/got SIGTERM/);
    assert.equal((await ask(shell.port)).text, 'hello');
    await eventually(() => shell.type(CTRL_C) && !isRunning(shell.app));
    assert.deepEqual(shell.screen.stdout.match(/got SIGTERM/g), ['got SIGTERM']);
  });

  test('closing the terminal leaves nothing behind', async (t) => {
    const shell = await serving(t, WRAPPED);
    shell.screen.child.kill('SIGKILL');
    await eventually(() => !isRunning(shell.app) && !isRunning(shell.parent));
  });

  test('under a Procfile runner, one Ctrl-C ends every web process', async (t) => {
    const line = `${ROOT}/node_modules/.bin/nf start web=2`;
    const shell = await serving(t, line, { Procfile: `web: ${WRAPPED}` });
    const [, ...apps] = await shell.shows(/app=(\d+) .*app=(\d+) /s);
    await eventually(() => accepts(shell.port + 1));
    shell.type(CTRL_C);
    await eventually(async () => !apps.map(Number).some(isRunning) && !(await accepts(shell.port)));
  });
});

function statOf(pid) {
  const [, parent, , session] = fs.readFileSync(`/proc/${pid}/stat`, 'latin1').split(') ').at(-1).split(' ');
  return { parent: Number(parent), session: Number(session) };
}

function parentOf(pid) {
  return statOf(pid).parent;
}

function shellOf({ app }) {
  return statOf(app).session;
}
