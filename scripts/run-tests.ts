// Runs test files, after building and installing only what those files need.
// Usage: scripts/test [--unit | --coverage | --fuzz] [--watch] [FILE | FOLDER | PATTERN]…

import fs from 'node:fs';
import path from 'node:path';
import { parseArgs } from 'node:util';
import { execa } from 'execa';
import { globSync } from 'tinyglobby';
import { PACKAGES } from './debian-packages.ts';

/** A test that imports this starts our commands, which must be built. */
const STARTS_COMMANDS = 'test/support/processes.ts';
const TEST_TIMEOUT_MS = 600_000;
/** For each property among the unit tests. */
const QUICK_RUNS = 50;

const switches = { type: 'boolean' } as const;
const { values: flags, positionals: names } = parseArgs({
  options: { unit: switches, coverage: switches, fuzz: switches, watch: switches },
  allowPositionals: true,
});

function testsNamed(name: string): string[] {
  const files = globSync(name).filter((file) => file.endsWith('.test.ts'));
  if (files.length > 0) return files.sort();
  console.error(`No test file matches ${name}.`);
  process.exit(2);
}

/** The file, and the helpers that it imports, at any depth. */
function withHelpers(file: string, found = new Set<string>()): Set<string> {
  if (found.has(file) || !file.startsWith('test/')) return found;
  found.add(file);
  for (const [, target = ''] of fs.readFileSync(file, 'utf8').matchAll(/^(?:import .*|\}) from '(\.[^']*\.ts)';$/gm))
    withHelpers(path.join(path.dirname(file), target), found);
  return found;
}

function startsCommands(file: string): boolean {
  return withHelpers(file).has(STARTS_COMMANDS);
}

/** Those that it names in quotes, where it or a helper calls `needs`. */
function programsOf(file: string): string[] {
  const texts = [...withHelpers(file)].map((each) => fs.readFileSync(each, 'utf8'));
  if (!texts.some((text) => /(?<!function )\bneeds\(/.test(text))) return [];
  return Object.keys(PACKAGES).filter((program) => texts.some((text) => text.includes(`'${program}'`)));
}

function isChosen(file: string): boolean {
  const isFuzz = file.endsWith('.fuzz.test.ts');
  const runsInProcess = !startsCommands(file) && programsOf(file).length === 0;
  if (flags.unit) return runsInProcess && !isFuzz;
  if (flags.coverage) return runsInProcess;
  return isFuzz || !flags.fuzz;
}

async function run(file: string, args: readonly string[]): Promise<void> {
  const { exitCode = 1 } = await execa(file, args, { stdio: 'inherit', preferLocal: true, reject: false });
  if (exitCode !== 0) process.exit(exitCode);
}

const files = [...new Set((names.length > 0 ? names : ['test']).flatMap(testsNamed))].filter(isChosen);
if (files.length === 0) {
  console.error('None of those files is of that kind.');
  process.exit(2);
}
if (files.some(startsCommands)) await run('scripts/setup', []);
const packages = [...new Set(files.flatMap(programsOf))].map((program) => `${program}:${PACKAGES[program]}`);
if (packages.length > 0) await run('scripts/debian-packages', packages);

const test = ['--import', 'tsx', '--test', '--test-reporter=spec', '--test-concurrency=2'];
if (!flags.fuzz) test.push(`--test-timeout=${TEST_TIMEOUT_MS}`);
if (flags.unit) process.env.FUZZ_RUNS ??= String(QUICK_RUNS);
if (flags.watch) test.push('--watch');
if (flags.coverage)
  await run('c8', [
    '--all',
    '--src',
    'src',
    '--include',
    'src',
    '--reporter',
    'text',
    '--reporter',
    'html',
    process.execPath,
    ...test,
    ...files,
  ]);
else await run(process.execPath, [...test, ...files]);
