import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { buildConfig } from '../../src/config/config.ts';
import { findConflicts } from '../../src/config/conflicts.ts';
import { describeConfig } from '../../src/config/describe.ts';
import { parseWords } from '../../src/config/parse.ts';
import { splitWords } from '../../src/config/words.ts';
import { check, mutated } from '../support/properties.ts';

const SAMPLE = `# general
--http-disallow-url '^/(health|ping)' -grace=1m30s --memory-limit 5MB --admin [::1]:80
[staging]
--output-http "\${URL:-https://a:b@c.test/v2}|25%" \\
  --http-rewrite-header 'Host: (.*),$1.test' --http-header-limiter A:1/4
[archive]
--output-file $FILE --output-redis redis://a.test/1 --compare`;
const TOKENS = [
  '"',
  "'",
  '\\',
  '$',
  '${',
  ':-',
  '}',
  '#',
  '\n',
  '--',
  '=',
  '|',
  ',',
  '[',
  '(',
  '%',
  '@',
  '–',
  '“',
  '__proto__',
];

test('damaged options give a config, or problems that name their line', () =>
  check(
    fc.asyncProperty(mutated(fc.constant(SAMPLE), TOKENS), async (text) => {
      const { entries, problems } = await parseWords(splitWords(text, 'file', { FILE: 'a.gor' }), 'wrapper', false);
      const config = buildConfig(entries);
      for (const problem of [...problems.map(({ text }) => text), ...findConflicts(config, 'wrapper')]) {
        assert.match(problem, /^file:\d+: /);
        assert.doesNotMatch(problem, /undefined|is not a function|Cannot read|Invalid URL/);
      }
      assert.doesNotMatch(describeConfig(config), /undefined|NaN/);
    }),
  ));

test('any words, once quoted, are read back as they were', () =>
  check(
    fc.property(fc.array(fc.string({ unit: 'binary' })), (words) => {
      const text = words.map((word) => `'${word.replaceAll("'", "'\\''")}'`).join(' \\\n');
      assert.deepEqual(
        splitWords(text, 'file', {}).map((word) => word.text),
        words,
      );
    }),
  ));
