// What the three processes tell each other: ours, the gateway outside a command's network, and the keeper inside it.

import type { Call } from '../../analysis/diff/calls/call.ts';
import type { HostPort } from '../../core/net/address.ts';
import type { CallDestination } from '../../core/observe/destinations.ts';
import type { MaskSettings } from '../../core/rules/mask.ts';
import type { Environment } from '../../proxy/process/environment.ts';

export interface GatewaySetup {
  /** The command's PORT. */
  readonly port: number;
  /** The name of the socket through which copies go in. */
  readonly bridge: string;
  readonly allowed: readonly HostPort[];
  readonly replyFiles: readonly string[];
  readonly matchIgnore: readonly string[];
  /** The patterns of --compare-route. */
  readonly routes: readonly string[];
  readonly comparedHeaders: readonly string[];
  readonly mask: MaskSettings;
  /** Its calls will be compared. */
  readonly keepsCalls: boolean;
  /** The files of certificates that the user's own variables name. */
  readonly trustedFiles: readonly string[];
}

/** How to start a command inside the network. */
export interface Entrance {
  /** The words that go before the command's own. */
  readonly launcher: readonly string[];
  readonly environment: Environment;
}

export interface KeptCalls {
  /** By route, in the order that they came. */
  readonly byRoute: ReadonlyMap<string, readonly Call[]>;
  /** The routes of which some calls could not be kept. */
  readonly incomplete: ReadonlySet<string>;
}

export type ToGateway =
  | { readonly type: 'start'; readonly setup: GatewaySetup }
  | { readonly type: 'await quiet' }
  | { readonly type: 'give calls' }
  | { readonly type: 'give destinations' };

export type FromGateway =
  | { readonly type: 'ready'; readonly entrance: Entrance }
  // `isOfMachine`: no other options would help.
  | { readonly type: 'failed'; readonly message: string; readonly isOfMachine: boolean }
  | { readonly type: 'note'; readonly message: string }
  // Those since the last such message.
  | { readonly type: 'destinations'; readonly destinations: readonly CallDestination[] }
  | { readonly type: 'quiet' }
  | { readonly type: 'calls'; readonly calls: KeptCalls };

/** The programs that make and enter a network, by their full paths. */
export type Tools = Readonly<Record<'unshare' | 'nsenter' | 'mount' | 'ip', string>>;

export interface KeeperPlan {
  /** The ids of the gateway's namespaces, which the keeper's must differ from before it changes anything. */
  readonly outer: { readonly net: string; readonly mnt: string };
  readonly tools: Tools;
  /** It holds our files. Whichever of the two processes is not killed removes it. */
  readonly folder: string;
  /** Each file of ours, and the system's file that it stands in for. */
  readonly mounts: readonly (readonly [own: string, system: string])[];
  readonly port: number;
  /** With no host, every address. */
  readonly listeners: readonly { readonly host?: string; readonly port: number }[];
}

/** A `listener` comes with its server, and `dns` with its socket. */
export type FromKeeper =
  | { readonly type: 'listener'; readonly port: number }
  | { readonly type: 'dns' }
  | { readonly type: 'ready'; readonly net: string }
  | { readonly type: 'failed'; readonly message: string };
