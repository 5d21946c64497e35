import type { Connect } from '../../core/net/connect.ts';
import { formatAddress } from '../../core/net/listen.ts';
import { httpAddress } from '../../core/net/parse-address.ts';
import { type Output, passingOn } from '../../core/pipeline/output.ts';
import { userEnvironment } from '../../proxy/process/environment.ts';
import type { StopMirror, Surroundings } from '../../traffic/outputs/command.ts';
import type { CommandDatabase, Destination, OutputContext, OutputSettings } from './destination.ts';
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
      command,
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
  const { choosePort, startMirror } = await import('../../traffic/outputs/command.ts');
  const { isolation, settings, source, meter } = context;
  const options = { ...context, option };
  const port = await choosePort(
    options,
    settings.isolateAllows.map((allowed) => allowed.port),
  );
  // Live copies wait while it starts or restarts. A replay has waited for its start already.
  const waitsForTarget = context.waitsForTarget || !source.awaitsCommands;
  const database = await context.databases?.open(context.name);
  const environment = database?.environment ?? userEnvironment();
  const openOutput = async (connect?: Connect): Promise<Output> => {
    const open = (own: OutputContext): Promise<Output> =>
      openHttpOutput(httpAddress(`localhost:${port}`), { ...own, waitsForTarget, returns: undefined }, connect);
    const openCounted = (own: OutputContext): Promise<Output> =>
      database && context.isCompared ? withUsage(open, own, database) : open(own);
    if (!meter || !context.isCompared) return openCounted(context);
    const { withCpuTime } = await import('../../traffic/outputs/cpu-time.ts');
    return withCpuTime((onResult) => openCounted({ ...context, onResult }), context.onResult, meter);
  };
  if (isolation) {
    const start = (inside: Surroundings): Promise<StopMirror> => startMirror(command, inside, options);
    return isolation.open({ ...options, port, environment, database: database?.tap, openOutput, start });
  }
  context.onStop(await startMirror(command, { port, environment }, options));
  return openOutput();
}

/** Adds to each answer what its request has asked of the database. */
async function withUsage(
  open: (context: OutputContext) => Promise<Output>,
  context: OutputContext,
  database: CommandDatabase,
): Promise<Output> {
  const output = await open({
    ...context,
    onResult(copy, result) {
      const usage = database.end(copy);
      context.onResult(copy, typeof result === 'string' ? result : { ...result, usage });
    },
  });
  return {
    ...passingOn(output),
    send(copy) {
      database.begin(copy);
      output.send(copy);
    },
  };
}
