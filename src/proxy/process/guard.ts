import { spawn } from 'node:child_process';
import type { Writable } from 'node:stream';
import { LIMITS } from '../../core/limits.ts';
import { ignore } from '../../core/net/sockets.ts';
import { SHELL, shellArguments } from './shell.ts';

// It reads the children to watch, one list to a line. Its input ends when we do, however we end.
const SCRIPT = `
trap '' HUP INT TERM
while read -r line; do children=$line; done
[[ $children ]] || exit 0
processes() {
  [[ -e /proc/self/stat ]] || { command -p ps -A -o pid= -o ppid= -o pgid=; return; }
  for stat in /proc/[0-9]*/stat; do
    read -r line <"$stat" && read -r _ parent group _ <<<"\${line##*) }" && echo "\${line%% *} $parent $group"
  done
}
table=$(processes)
doomed=" "
for child in $children; do doomed+="-$child "; done
# Those outside the children's own groups are found by descent. Each pass finds at least one more generation.
members=" "
until [[ $members == "$before" ]]; do
  before=$members
  while read -r pid parent group; do
    [[ $members == *" $pid "* ]] && continue
    [[ $doomed == *" -$pid "* || $doomed == *" -$group "* || $members == *" $parent "* ]] || continue
    members+="$pid "
    [[ $doomed == *" -$group "* ]] || doomed+="$pid "
  done <<<"$table"
done
kill -TERM -- $doomed
for ((tenth = 0; tenth < ${LIMITS.orphanGraceMs / 100}; tenth++)); do
  kill -0 -- $doomed || exit 0
  command -p sleep 0.1
done
kill -KILL -- $doomed`;

/** A small shell that ends our children if we are killed before we could end them ourselves. */
export class Guard {
  readonly #children = new Set<number>();
  #input: Writable | undefined;

  /** Returns the function to call once the child has ended, with all that it started. */
  watch(pid: number | undefined): () => void {
    if (pid === undefined) return ignore;
    this.#children.add(pid);
    this.#tell();
    return () => {
      if (this.#children.delete(pid)) this.#tell();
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
    this.#input?.write(`${[...this.#children].join(' ')}\n`);
  }
}
