import type { Connect } from '../../net/connect.ts';
import { formatAddress } from '../../net/listen.ts';
import { httpAddress } from '../../net/parse-address.ts';
import type { Output } from '../../pipeline/output.ts';
import { userEnvironment } from '../../process/environment.ts';
import type { Destination, OutputContext, OutputSettings } from './destination.ts';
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
      isCommand: true,
      describe: (share, settings) => [
        `starts a command on a free PORT, and copies ${share} to it${role === 'baseline' ? AS_BASELINE : ''}`,
        ...(settings.isolate ? describeIsolation(settings) : []),
      ],
      open: (context) => openCommand(command, role === 'mirror' ? '--output-command' : '--baseline-command', context),
    },
  ];
}

function describeIsolation({ isolateAllows, isolateReplies }: OutputSettings): string[] {
  const allowed = isolateAllows.map(({ host, port }) => formatAddress(host, port));
  return [
    `runs it in a network of its own, from which ${allowed.length > 0 ? `only ${allowed.join(', ')}` : 'nothing'} can be reached`,
    `answers its HTTP calls ${isolateReplies.length > 0 ? `from ${isolateReplies.join(', ')}` : 'with 503'}, and takes its mail`,
  ];
}

async function openCommand(command: string, option: string, context: OutputContext): Promise<Output> {
  const { choosePort, startMirror } = await import('../../outputs/command.ts');
  const { isolation, settings, sourceWaits } = context;
  const options = { ...context, option };
  const port = await choosePort(
    options,
    settings.isolateAllows.map((allowed) => allowed.port),
  );
  // Live copies wait while it starts or restarts. A replay has waited for its start already.
  const waitsForTarget = context.waitsForTarget || !sourceWaits;
  const openOutput = (connect?: Connect): Promise<Output> =>
    openHttpOutput(httpAddress(`localhost:${port}`), { ...context, waitsForTarget }, connect);
  if (isolation)
    return isolation.open({ ...options, port, openOutput, start: (inside) => startMirror(command, inside, options) });
  context.onStop(await startMirror(command, { port, environment: userEnvironment() }, options));
  return openOutput();
}
