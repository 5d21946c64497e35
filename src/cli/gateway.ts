import { messageOf } from '../core/errors.ts';
import { ignore } from '../core/net/sockets.ts';
import { liveAsLongAsParent } from '../proxy/process/parent.ts';
import { Gateway } from '../sandbox/isolation/gateway/gateway.ts';
import { MachineError } from '../sandbox/isolation/gateway/machine.ts';
import type { FromGateway, ToGateway } from '../sandbox/isolation/messages.ts';

// The gateway's entry point.

function tell(message: FromGateway): void {
  process.send?.(message, undefined, undefined, ignore);
}

function fail(error: unknown): void {
  tell({ type: 'failed', message: messageOf(error), isOfMachine: error instanceof MachineError });
}

let gateway: Gateway | undefined;

async function receive(message: ToGateway): Promise<void> {
  if (message.type === 'start') {
    gateway = new Gateway(message.setup, tell, fail);
    return tell({ type: 'ready', entrance: await gateway.open() });
  }
  if (!gateway) return;
  if (message.type === 'give calls') return tell({ type: 'calls', calls: gateway.calls.kept });
  if (message.type === 'give destinations') return gateway.tellDestinations();
  await gateway.calls.quiet();
  tell({ type: 'quiet' });
}

liveAsLongAsParent();
process.on('uncaughtException', fail);
process.on('message', (message: ToGateway) => void receive(message).catch(fail));
