export const SHELL = '/bin/bash';

/** Bash reads ~/.bashrc when its input is a socket, as Node's pipes are, unless it is told not to. */
export function shellArguments(line: string): string[] {
  return ['--norc', '-c', line];
}
