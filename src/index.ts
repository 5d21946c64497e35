// Whatever is exported here must keep working in every later release.

export { DuplicatorError, type ErrorCode } from './errors.ts';
export { groupByConnection, type RecordedConnection, type RecordedExchange } from './fake/connections.ts';
export { type Fixture, type FixtureOptions, fixture } from './fake/fixture.ts';
export { recordServer } from './fake/record-server.ts';
export { readLog, writeLog } from './fake/recording-file.ts';
export { RecordingProxy, type RecordingProxyOptions } from './fake/recording-proxy.ts';
export { ReplyServer, type ReplyServerOptions } from './fake/reply-server.ts';
export { formatNgrep, parseNgrep } from './formats/ngrep.ts';
export { type Address, formatNetworks, type Network, type TrafficLog, type Transmission } from './formats/recording.ts';
export { splitHeaderBody } from './http/whole-message.ts';
export { type Duplicate, duplicator, type Forward } from './library/duplicator.ts';
export { type ForkedConnection, forkProxy } from './library/fork-proxy.ts';
export type { Host } from './library/hosts.ts';
