import { passingOn } from '../../pipeline/output.ts';
import type { Destination } from './destination.ts';
import { openHttpOutput } from './http.ts';

export function commandDestination(command: string): Destination[] {
  if (command.trim() === '') throw new Error('it is empty');
  return [
    {
      kind: 'command',
      role: 'mirror',
      // The command itself may hold a secret.
      label: 'next',
      limit: undefined,
      peer: undefined,
      describe: (share) => [`starts a command on a free PORT, and copies ${share} to it`],
      async open(context) {
        const { startMirror } = await import('../../outputs/command.ts');
        const mirror = await startMirror(command, context);
        // Live copies wait while it starts or restarts. A replay has waited for its start already.
        const output = await openHttpOutput(mirror.address, {
          ...context,
          waitsForTarget: context.waitsForTarget || !context.sourceWaits,
        });
        return {
          ...passingOn(output),
          send: (copy) => output.send(copy),
          close: async () => void (await Promise.all([output.close(), mirror.stop()])),
        };
      },
    },
  ];
}
