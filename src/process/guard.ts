import { spawn } from 'node:child_process';
import type { Writable } from 'node:stream';
import { LIMITS } from '../limits.ts';
import { ignore } from '../net/sockets.ts';
import { SHELL, shellArguments } from './shell.ts';

// It reads the process groups to watch, one list to a line. Its input ends when we do, however we end.
const SCRIPT = `
trap '' HUP INT TERM
while read -r line; do groups=$line; done
[[ $groups ]] || exit 0
doomed=" "
for group in $groups; do doomed+="-$group "; done
# Descendants that left their group. Each pass finds one more generation.
for _ in 1 2 3; do
  for stat in /proc/[0-9]*/stat; do
    read -r line <"$stat" && read -r _ parent group _ <<<"\${line##*) }" || continue
    [[ $doomed$members == *" -$group "* || $members == *" $parent "* ]] || continue
    [[ $members == *" \${line%% *} "* ]] && continue
    members+=" \${line%% *} "
    [[ $doomed == *" -$group "* ]] || doomed+="\${line%% *} "
  done
done
kill -TERM -- $doomed
for ((tenth = 0; tenth < ${LIMITS.orphanGraceMs / 100}; tenth++)); do
  kill -0 -- $doomed || exit 0
  command -p sleep 0.1
done
kill -KILL -- $doomed`;

/** A small shell that ends our children if we are killed before we could end them ourselves. */
export class Guard {
  readonly #groups = new Set<number>();
  #input: Writable | undefined;

  /** `leader` leads a process group. Returns the function to call once that group has ended. */
  watch(leader: number | undefined): () => void {
    if (leader === undefined) return ignore;
    this.#groups.add(leader);
    this.#tell();
    return () => {
      if (this.#groups.delete(leader)) this.#tell();
    };
  }

  #tell(): void {
    if (!this.#input?.writable) {
      const shell = spawn(SHELL, shellArguments(SCRIPT), {
        env: {},
        detached: true,
        stdio: ['pipe', 'ignore', 'ignore'],
      });
      shell.on('error', ignore).unref();
      this.#input = shell.stdin?.on('error', ignore);
    }
    this.#input?.write(`${[...this.#groups].join(' ')}\n`);
  }
}
