import { folder } from './files.ts';
import { freePort } from './network.ts';
import { needs } from './packages.ts';
import { start, WRAPPER } from './processes.ts';

export const [CTRL_C, CTRL_Z, CTRL_BACKSLASH] = ['\x03', '\x1a', '\x1c'];
export const AT_A_TERMINAL = process.platform === 'linux' ? needs('script') : { skip: "needs util-linux's script" };

/** An interactive shell on a real pseudo-terminal, with the wrapper on its PATH. */
export async function terminal(t, files = {}) {
  const port = await freePort();
  const env = {
    PORT: port,
    PATH: `${WRAPPER.replace(/\/[^/]*$/, '')}:${process.env.PATH}`,
    SHELL: '/bin/sh',
    HISTFILE: '/dev/null',
  };
  const line = "PS1='prompt> ' exec bash --norc --noediting -i";
  // A hang-up ends the shell and its jobs, as when a window is closed.
  t.after(() => screen.child.kill('SIGKILL'));
  const screen = start(t, 'script', ['-qfec', line, '/dev/null'], { cwd: folder(files), env });
  await screen.printed(/prompt> /);
  let questions = 0;
  const type = (keys) => screen.child.stdin.write(keys);
  return {
    port,
    screen,
    type,
    shows: (pattern) => screen.printed(pattern),
    /** Resolves to what a command prints, once the shell has the keyboard. */
    async ask(command) {
      const number = ++questions;
      type(`echo "answer-$((${number})):$(${command}):"\n`);
      return (await screen.printed(new RegExp(`answer-${number}:(.*):`)))[1];
    },
  };
}
