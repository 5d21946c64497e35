import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { ROOT, read } from './support/files.ts';

const FILES = fs.readdirSync(`${ROOT}/src`, { recursive: true }).filter((name) => name.endsWith('.ts'));

test('sessions know the verdict by one interface, and nothing of reports', () => {
  const imported = FILES.filter((file) => file.startsWith('sessions/')).flatMap(
    (file) => read(ROOT, 'src', file).match(/(?:verdict|report)\/[\w/-]+\.ts/g) ?? [],
  );
  assert.deepEqual([...new Set(imported)], ['verdict/session-view.ts']);
});

test('imports point down the table of folders in docs/architecture.md', () => {
  const rows = read(ROOT, 'docs/architecture.md').match(/^\| `src\/[^|]*/gm);
  const levelOf = (file) => rows.findIndex((row) => row.includes(`src/${file.split('/')[0]}/`));
  const inFolders = FILES.filter((file) => file.includes('/'));
  assert.deepEqual(
    inFolders.filter((file) => levelOf(file) < 0),
    [],
  );
  const upwards = inFolders.flatMap((file) =>
    [...read(ROOT, 'src', file).matchAll(/(?:from |import\()'(\.[^']*\.ts)'/g)]
      .map(([, target]) => path.join(path.dirname(file), target))
      .filter((target) => target.includes('/') && levelOf(target) < levelOf(file))
      .map((target) => `${file} imports ${target}`),
  );
  assert.deepEqual(upwards, []);
});
