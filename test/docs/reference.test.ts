import assert from 'node:assert/strict';
import { test } from 'node:test';
import { optionTerm } from '../../src/cli/help.ts';
import { COPYING } from '../../src/config/options/option.ts';
import { commandsOf, dashed, OPTION_GROUPS } from '../../src/config/options/table.ts';
import { IGNORED_FLAGS } from '../../src/config/unknown-flags.ts';
import { KB, LIMITS, MB, SECOND } from '../../src/core/limits.ts';
import { LOSSES } from '../../src/core/observe/counters.ts';
import { folder, ROOT, read } from '../support/files.ts';
import { deadLinksIn } from '../support/links.ts';

/** The cells of each table row that starts with code. */
function rowsOf(text) {
  const cellsOf = (line) => line.split(/(?<!\\)\|/).map((cell) => cell.trim().replaceAll('\\|', '|'));
  return text
    .split('\n')
    .filter((line) => line.startsWith('| `'))
    .map((line) => cellsOf(line).slice(1, -1));
}

const sectionOf = (text, heading) => text.split(/^#+ /m).find((section) => section.startsWith(`${heading}\n`)) ?? '';
const code = (text) => `\`${text}\``;

for (const [heading, group] of Object.entries(OPTION_GROUPS)) {
  test(`the options reference has exactly the options of "${heading}"`, () => {
    const rowOf = (option) => {
      const older = (option.aliases ?? []).filter((alias) => alias.length > 1).map((alias) => code(dashed(alias)));
      const commands = commandsOf(option).join(', ').replace(COPYING.join(', '), 'copying');
      return [
        [code(optionTerm(option)), ...older].join('<br>'),
        option.value && option.default ? code(option.default) : '',
        commands + (option.perOutput ? ' §' : ''),
        option.help.replaceAll('*', '\\*'),
      ];
    };
    assert.deepEqual(
      rowsOf(sectionOf(read(ROOT, 'docs/reference/options.md'), heading)),
      Object.values(group).map(rowOf),
    );
  });
}

test('the page of limits has each fixed limit, with its value', () => {
  const units = { '': 1, '%': 1, ms: 1, s: SECOND, KB, MB };
  const documented = rowsOf(read(ROOT, 'docs/reference/limits.md'))
    .filter(([name]) => !name.startsWith('`-'))
    .map(([name, value]) => {
      const [, number, unit] = /^([\d,]+) ?(.*)$/.exec(value);
      return [name.replaceAll('`', ''), Number(number.replaceAll(',', '')) * units[unit]];
    });
  assert.deepEqual(Object.fromEntries(documented), LIMITS);
});

test('the page of limits gives the true default of each option that it names', () => {
  const options = Object.values(OPTION_GROUPS).flatMap(Object.values);
  const rows = rowsOf(read(ROOT, 'docs/reference/limits.md')).filter(([name]) => name.startsWith('`-'));
  assert.ok(rows.length > 0);
  for (const [name, value] of rows) {
    assert.equal(value, code(options.find(({ flag }) => code(dashed(flag)) === name)?.default), name);
  }
});

test('the docs explain every reason for a lost copy', () => {
  const rows = rowsOf(sectionOf(read(ROOT, 'docs/reference/monitoring.md'), 'Reasons'));
  assert.deepEqual(
    rows.map(([reason]) => reason),
    Object.keys(LOSSES).map(code),
  );
});

test("the page for GoReplay's users names every flag that is ignored", () => {
  const page = read(ROOT, 'docs/goreplay.md');
  assert.deepEqual(
    [...IGNORED_FLAGS.keys()].filter((flag) => !page.includes(code(dashed(flag)))),
    [],
  );
});

test('every link in the docs leads to a file, and to a heading in it', () => {
  assert.deepEqual(deadLinksIn(ROOT), []);
  assert.deepEqual(deadLinksIn(folder({ 'README.md': '# A\n[a](#a) [b](#b)' })), ['README.md ](#b)']);
});
