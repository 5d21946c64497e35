import type { Server } from 'node:net';
import { messageOf } from '../core/errors.ts';
import { liveAsLongAsParent } from '../proxy/process/parent.ts';
import { keep } from '../sandbox/isolation/inside/keeper.ts';
import { tryToGetOut } from '../sandbox/isolation/inside/probe.ts';
import type { KeeperPlan } from '../sandbox/isolation/messages.ts';

// The entry point of what we run inside a command's network: the keeper or, given a port, the proof.

const [, , outsidePort] = process.argv;
if (outsidePort === undefined) {
  liveAsLongAsParent();
  process.once('message', (plan: KeeperPlan, bridge) => void keep(plan, bridge as Server));
} else {
  await tryToGetOut(Number(outsidePort)).catch((error) => {
    process.stderr.write(messageOf(error));
    process.exitCode = 1;
  });
}
