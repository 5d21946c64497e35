import type { Command } from '../config/options/option.ts';
import type { Log } from '../core/observe/log.ts';
import type { Stop } from '../proxy/process/stop.ts';
import type { Introduction } from './help.ts';

type Run = (args: readonly string[], log: Log, stop: Stop) => Promise<number>;

interface Subcommand extends Introduction {
  readonly options: Command;
  readonly usage: string;
  readonly summary: string;
  readonly more?: string;
  readonly load: () => Promise<Run>;
}

export const SUBCOMMANDS: Readonly<Record<string, Subcommand>> = {
  check: {
    options: 'wrapper',
    usage: '[--allow-unset] [options]',
    summary: "validate the wrapper's options, and say what will be copied where",
    more: 'With --allow-unset, a variable that is not set is a warning and not an error. Use it where the variables only exist at run time, as in CI.',
    examples: `Say what config/duplicator.options will do:
  traffic-duplicator check`,
    main: ['config', 'outputHttp', 'isolate'],
    load: async () => (await import('./commands/check.ts')).check,
  },
  replay: {
    options: 'replay',
    usage: '--input-file GLOB --output-http URL [options]',
    summary: 'send recorded or streamed traffic to outputs',
    examples: `Send a recording to a server, at its own pace:
  traffic-duplicator replay --input-file 'traffic_*.gor' \\
    --output-http localhost:3000

Fail when this checkout answers differently from ../main:
  traffic-duplicator replay --input-file 'traffic_*.gor' --rate max \\
    --baseline-command 'cd ../main && npm start' --output-command 'npm start' \\
    --follow-sessions --compare --fail-on-diff`,
    main: [
      'inputFiles',
      'rate',
      'outputHttp',
      'outputCommand',
      'baselineCommand',
      'followSessions',
      'compare',
      'failOnDiff',
      'compareReports',
    ],
    load: async () => (await import('./commands/replay.ts')).replay,
  },
  load: {
    options: 'load',
    usage: '--input-file GLOB --output-http URL --rate STEP,… [options]',
    summary: 'load a server with clones of recorded users',
    examples: `See whether staging holds five times the recorded traffic:
  traffic-duplicator load --input-file 'traffic_*.gor' \\
    --output-http "$STAGING_URL" --rate 1x,2x,5x --report load.html

Find out how much this checkout holds:
  traffic-duplicator load --input-file 'traffic_*.gor' \\
    --output-command 'npm start' --find-limit`,
    main: ['inputFiles', 'outputHttp', 'outputCommand', 'loadRates', 'findLimit', 'loadDuration', 'loadReports'],
    load: async () => (await import('./commands/load.ts')).load,
  },
  report: {
    options: 'report',
    usage: '--input-redis URL [options]',
    summary: 'give the findings of a group of Redis workers',
    examples: `Watch the findings at http://localhost:9100/:
  traffic-duplicator report --input-redis "$TRAFFIC_REDIS_URL" --admin 9100`,
    main: ['inputRedis', 'admin', 'compareReports', 'failOnDiff'],
    load: async () => (await import('./commands/report.ts')).report,
  },
  tee: {
    options: 'tee',
    usage: '-f HOST:PORT -d HOST:PORT -p PORT [options]',
    summary: 'stand in front of a running server, and copy its traffic',
    examples: `Serve port 3000's app on 8080, and copy each request to a staging server:
  traffic-duplicator tee -p 8080 -f localhost:3000 \\
    --output-http https://staging.example.com

Give a second Redis the same bytes as the first:
  traffic-duplicator tee -p 6380 -f localhost:6379 -d localhost:7379`,
    main: ['teePort', 'teeForward', 'teeDuplicate', 'outputHttp', 'compare'],
    load: async () => (await import('./commands/tee.ts')).tee,
  },
  fork: {
    options: 'fork',
    usage: 'PORT [HOST:]PORT… [options]',
    summary: 'relay TCP to the first target, and copy it to the rest',
    examples: `Listen on 8080, answer from 3000, and copy the bytes to 3001:
  traffic-duplicator fork 8080 3000 3001`,
    main: ['listenHost', 'admin'],
    load: async () => (await import('./commands/fork.ts')).fork,
  },
  record: {
    options: 'record',
    usage: 'URL [options]',
    summary: 'proxy to a server, and save the traffic',
    examples: `Record what your app asks of an API, once you point it at localhost:8080:
  traffic-duplicator record https://api.example.com --addr localhost:8080 \\
    --log api.har`,
    main: ['fakeAddress', 'fakeRecording', 'redactFields'],
    load: async () => (await import('./commands/fake.ts')).record,
  },
  reply: {
    options: 'reply',
    usage: '[--log FILE] [options]',
    summary: 'stand in for a recorded server',
    examples: `Answer from a recording until Ctrl-C:
  traffic-duplicator reply --addr localhost:8080 --log api.har --loop`,
    main: ['fakeAddress', 'fakeRecording', 'fakeLoop', 'fakeStrict'],
    load: async () => (await import('./commands/fake.ts')).reply,
  },
  show: {
    options: 'show',
    usage: '[--log FILE]',
    summary: 'print a recording as ngrep text',
    examples: `Read a recording:
  traffic-duplicator show --log api.gzob | less`,
    main: ['fakeRecording'],
    load: async () => (await import('./commands/fake.ts')).show,
  },
};
