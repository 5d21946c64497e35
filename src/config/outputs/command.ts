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
        context.onStop(mirror.stop);
        // Live copies wait while it starts or restarts. A replay has waited for its start already.
        return openHttpOutput(mirror.address, {
          ...context,
          waitsForTarget: context.waitsForTarget || !context.sourceWaits,
        });
      },
    },
  ];
}
