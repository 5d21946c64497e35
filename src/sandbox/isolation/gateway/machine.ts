// What a machine needs in order to isolate, and what to do where it lacks that.

import fs from 'node:fs';
import path from 'node:path';
import type { Tools } from '../messages.ts';

/** This machine cannot isolate, whatever the options. */
export class MachineError extends Error {}

const PACKAGES: Tools = { unshare: 'util-linux', nsenter: 'util-linux', mount: 'mount', ip: 'iproute2' };
const SYSTEM_FOLDERS: readonly string[] = ['/usr/sbin', '/usr/bin', '/sbin', '/bin'];
/** Each setting of the kernel that forbids namespaces, with the value that does, and one that does not. */
const SETTINGS: readonly (readonly [name: string, forbidding: string, allowing: string])[] = [
  ['user.max_user_namespaces', '0', '10000'],
  ['user.max_net_namespaces', '0', '10000'],
  ['user.max_mnt_namespaces', '0', '10000'],
  ['kernel.apparmor_restrict_unprivileged_userns', '1', '0'],
  ['kernel.unprivileged_userns_clone', '0', '1'],
];
const CONTAINER_MARKS: readonly string[] = ['/.dockerenv', '/run/.containerenv'];

export function findTools(): Tools {
  if (process.platform !== 'linux')
    throw new MachineError('it needs the namespaces of Linux. Run it in a Linux virtual machine, or in CI');
  const folders = [...(process.env.PATH ?? '').split(path.delimiter), ...SYSTEM_FOLDERS].filter(path.isAbsolute);
  const find = (program: keyof Tools): string => {
    const found = folders.map((folder) => path.join(folder, program)).find((file) => fs.existsSync(file));
    if (found !== undefined) return found;
    throw new MachineError(
      `it needs the program ${program} for its namespaces. Install the package ${PACKAGES[program]}`,
    );
  };
  return { unshare: find('unshare'), nsenter: find('nsenter'), mount: find('mount'), ip: find('ip') };
}

/** `cause` is what a program or the proof said. */
export function namespaceError(cause: string): MachineError {
  const said = cause.trim().replace(/\s+/g, ' ');
  return new MachineError(`a network namespace could not be set up (${said}). ${remedyFor(said)}`);
}

function remedyFor(cause: string): string {
  if (/unrecognized option|invalid option/.test(cause)) return 'Install util-linux 2.36 or later';
  for (const [name, forbidding, allowing] of SETTINGS)
    if (settingOf(name) === forbidding) return `Allow namespaces with: sudo sysctl ${name}=${allowing}`;
  if (process.env.DYNO) return 'Heroku allows no namespaces. Record the traffic there, and replay it in CI';
  if (CONTAINER_MARKS.some((file) => fs.existsSync(file)))
    return 'Start the container with --security-opt seccomp=unconfined --security-opt apparmor=unconfined';
  return 'Run it where `unshare --user --map-root-user --net --mount true` succeeds, as on most Linux machines';
}

function settingOf(name: string): string | undefined {
  try {
    return fs.readFileSync(`/proc/sys/${name.replace('.', '/')}`, 'latin1').trim();
  } catch {
    return undefined;
  }
}
