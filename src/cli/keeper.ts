import type { Server } from 'node:net';
import { messageOf } from '../errors.ts';
import { keep } from '../isolation/inside/keeper.ts';
import { tryToGetOut } from '../isolation/inside/probe.ts';
import type { KeeperPlan } from '../isolation/messages.ts';
import { liveAsLongAsParent } from '../process/parent.ts';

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
