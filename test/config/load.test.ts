import assert from 'node:assert/strict';
import { test } from 'node:test';
import { describeConfig } from '../../src/config/describe.ts';
import { loadOptions } from '../../src/config/load.ts';
import { assertFields } from '../support/fields.ts';
import { folder } from '../support/files.ts';

const FILE = 'config/duplicator.options';

function load(content, { files, env = {}, args = [] } = {}) {
  process.chdir(folder({ [FILE]: content, ...files }));
  return loadOptions('wrapper', args, env);
}

test("as in GoReplay, 0 stands for a duration's or a size's default", async () => {
  const zeros = `--output-http-timeout 9s --output-http-timeout 0s --exit-after 0 --copy-buffer-size 0 --output-http-response-buffer 0
    --output-file-size-limit 0mb --output-file-max-size-limit 0 --output-file-flush-interval 0 --output-http-stats-ms 0`;
  assert.deepEqual((await load(zeros)).config.settings, (await load('')).config.settings);
});

test('the file comes first, then the variable, then flags: lists add up, and the later value wins', async () => {
  const env = {
    TRAFFIC_DUPLICATOR_OPTIONS: '--output-http b.test --grace 2s --memory-limit 2mb',
    TRAFFIC_DUPLICATOR_GRACE: '8s',
  };
  const files = { 'config/gor.options': '--output-http unread.test' };
  const { config } = await load('--output-http a.test --grace 1s', {
    env,
    files,
    args: ['-output-http=c.test,d.test', '--grace', '1M30S'],
  });
  assert.deepEqual(
    config.outputs.map(({ name }) => name),
    ['a.test', 'b.test', 'c.test', 'd.test'],
  );
  assertFields(config.settings, { grace: 90_000, memoryLimit: 2 ** 21 });
});

test("a platform's grace period is only a default", async () => {
  const graceOf = async (text) => (await load(text, { env: { TRAFFIC_DUPLICATOR_GRACE: '8s' } })).config.settings.grace;
  assert.deepEqual([await graceOf(''), await graceOf('--grace 3s')], [8000, 3000]);
});

test('words split as in a shell, variables expand, and nothing is executed', async () => {
  const text = `--http-set-header "A: $ONE \${TWO:-two} $1 $(id)" # a comment\n--http-set-header \\\n 'B: $ONE#' --stats false -compare`;
  const { config, problems } = await load(text, { env: { ONE: 'one' }, files: { '.env': 'ONE=overridden' } });
  assert.deepEqual(
    [config.settings.setHeaders.map(({ line }) => line), problems],
    [['A: one two $1 $(id)', 'B: $ONE#'], []],
  );
  assertFields(config.settings, { stats: false, compare: true });
});

const ENCODINGS = {
  'a byte-order mark': (text) => `\ufeff${text}`,
  'CRLF line ends': (text) => text.replaceAll('\n', '\r\n'),
  'CR line ends': (text) => text.replaceAll('\n', '\r'),
  'UTF-16': (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
  'big-endian UTF-16': (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
  'UTF-8 with a stray byte': (text) => Buffer.concat([Buffer.from('# caf\xe9\n', 'latin1'), Buffer.from(text)]),
};

for (const [name, encode] of Object.entries(ENCODINGS)) {
  test(`options and .env with ${name} read as clean ones do`, async () => {
    const options = encode('# café\n--output-file \\\n  "$NAME-é€.gor"\n--http-allow-method get\n');
    const { config, problems } = await load(options, { files: { '.env': encode('NAME=ü€\nOTHER=1\n') } });
    assert.deepEqual(problems, []);
    assert.match(describeConfig(config), /records all requests in ü€-é€.gor\n {2}- only GET\n/);
  });
}

const MISTAKES = {
  '–-output-http a.test': /en dash/,
  '--output-http “a.test”': /curly quote/,
  '--output-http "a.test': /quote " is never closed/,
  '--output-http $STAGING': /STAGING is not set/,
  '--output-http': /needs a value/,
  '--output-http ftp://me:hunter2@a.test': /write an http:\/\/ or https:\/\/ URL/,
  "--output-http 'a.test|ten'": /write the limit as \|10/,
  '--memory-limit lots': /such as 512kb/,
  '--grace 25': /such as 300ms/,
  "--http-allow-url '(?=a)'": /Go's syntax/,
  '--http-set-header "A: hunter2\nB: b"': /line break/,
  '--http-rewrite-url "a:b\nc"': /line break/,
  '--input-raw :80': /start-traffic-duplicator before the command/,
  '--output-kafka-host a.test': /Kafka is not supported/,
  '--input-file a.gor': /an option of: traffic-duplicator replay/,
  '--compare-report r.json': /needs --compare/,
};

for (const [line, message] of Object.entries(MISTAKES)) {
  test(`a mistake is named with its line: ${JSON.stringify(line)}`, async () => {
    const [{ text }, ...others] = (await load(`--stats\n${line}`)).problems;
    assert.match(text, message);
    assert.deepEqual([text.startsWith(`${FILE}:2: `), text.includes('hunter2'), others], [true, false, []]);
  });
}

test("a flag that only tunes GoReplay's internals is accepted with a note", async () => {
  const { problems, notes } = await load('--output-http-workers-min 2 --output-http a.test');
  assert.deepEqual([problems, notes.length], [[], 1]);
});
