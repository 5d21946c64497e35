import type { Destination } from './destination.ts';
import { AS_BASELINE, openHttpOutput } from './http.ts';

export function commandDestination(command: string, role: 'mirror' | 'baseline'): Destination[] {
  if (command.trim() === '') throw new Error('it is empty');
  return [
    {
      kind: role === 'mirror' ? 'command' : 'baseline',
      role,
      // The command itself may hold a secret.
      label: role === 'mirror' ? 'next' : 'baseline',
      limit: undefined,
      peer: undefined,
      describe: (share) => [
        `starts a command on a free PORT, and copies ${share} to it${role === 'baseline' ? AS_BASELINE : ''}`,
      ],
      async open(context) {
        const { startMirror } = await import('../../outputs/command.ts');
        const mirror = await startMirror(command, {
          ...context,
          option: role === 'mirror' ? '--output-command' : '--baseline-command',
        });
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
