// Whatever is exported here must keep working in every later release.

export { type ReplayOptions, type ReplayReport, replay } from './cli/library-replay.ts';
export { DuplicatorError, type ErrorCode } from './core/errors.ts';
export { splitHeaderBody } from './core/http/whole-message.ts';
export { type Duplicate, duplicator, type Forward } from './proxy/library/duplicator.ts';
export { type ForkedConnection, forkProxy } from './proxy/library/fork-proxy.ts';
export type { Host } from './proxy/library/hosts.ts';
export { groupByConnection, type RecordedConnection, type RecordedExchange } from './sandbox/fake/connections.ts';
export { type Fixture, type FixtureOptions, fixture } from './sandbox/fake/fixture.ts';
export { recordServer } from './sandbox/fake/record-server.ts';
export { readLog } from './sandbox/fake/recording-file.ts';
export { RecordingProxy, type RecordingProxyOptions } from './sandbox/fake/recording-proxy.ts';
export { writeLog } from './sandbox/fake/recording-writer.ts';
export { ReplyServer, type ReplyServerOptions } from './sandbox/fake/reply-server.ts';
export { formatNgrep, parseNgrep } from './traffic/formats/ngrep.ts';
export {
  type Address,
  formatNetworks,
  type Network,
  type TrafficLog,
  type Transmission,
} from './traffic/formats/recording.ts';
