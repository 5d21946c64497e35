import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { ROOT, read } from './support/files.ts';

const FILES = fs.readdirSync(`${ROOT}/src`, { recursive: true }).filter((name) => /\.tsx?$/.test(name));

/** The files of `src/` that one imports: at its top, on need, or for their types alone. */
function importsOf(file) {
  const found = read(ROOT, 'src', file).matchAll(/(?:from |import[ (])'(\.[^']*\.tsx?)'/g);
  return Array.from(found, ([, target]) => path.join(path.dirname(file), target));
}

/** The first cycle that is found, as a list of files that ends where it begins. */
function findCycle(files, importsOf) {
  const cleared = new Set();
  const search = (file, trail) => {
    if (trail.includes(file)) return [...trail.slice(trail.indexOf(file)), file];
    if (cleared.has(file)) return undefined;
    for (const target of importsOf(file)) {
      const cycle = search(target, [...trail, file]);
      if (cycle) return cycle;
    }
    cleared.add(file);
  };
  return files.map((file) => search(file, [])).find(Boolean);
}

test('no file imports itself by way of others, not even for a type', () => {
  const ring = { a: ['b'], b: ['c'], c: ['b'] };
  assert.deepEqual(
    findCycle(['a'], (file) => ring[file]),
    ['b', 'c', 'b'],
  );
  assert.ok(importsOf('config/options/option.ts').includes('config/outputs/destination.ts'));
  assert.equal(findCycle(FILES, importsOf), undefined);
});

test('sessions know the verdict by one interface, and nothing of reports', () => {
  const imported = FILES.filter((file) => file.startsWith('analysis/sessions/')).flatMap(
    (file) => read(ROOT, 'src', file).match(/(?:verdict|report)\/[\w/-]+\.ts/g) ?? [],
  );
  assert.deepEqual([...new Set(imported)], ['verdict/session-view.ts']);
});

test('imports point down the drawing of folders in docs/architecture.md', () => {
  const drawn = read(ROOT, 'docs/architecture.md').match(/(?<=^ {2})[\w-]+(?=\/ )/gm);
  const levelOf = (file) => drawn.indexOf(file.split('/')[0]);
  const inFolders = FILES.filter((file) => file.includes('/'));
  assert.deepEqual(
    inFolders.filter((file) => levelOf(file) < 0),
    [],
  );
  const upwards = inFolders.flatMap((file) =>
    importsOf(file)
      .filter((target) => target.includes('/') && levelOf(target) < levelOf(file))
      .map((target) => `${file} imports ${target}`),
  );
  assert.deepEqual(upwards, []);
});

test("the copy process's two sides share only what lies between them", () => {
  const sideOf = (file) => /^copy-process\/(parent|child)\//.exec(file)?.[1];
  const crossing = FILES.filter(sideOf).filter((file) =>
    importsOf(file).some((target) => sideOf(target) && sideOf(target) !== sideOf(file)),
  );
  assert.ok(FILES.some((file) => sideOf(file) === 'child'));
  assert.deepEqual(crossing, []);
});

test('each library that the source imports is listed under dependencies, and no other', () => {
  const imported = FILES.flatMap(
    (file) => read(ROOT, 'src', file).match(/(?<=(?:from |import[ (])')(?:@[\w-]+\/)?[a-z][\w-]*(?=['/])/g) ?? [],
  );
  const { dependencies } = JSON.parse(read(ROOT, 'package.json'));
  assert.deepEqual([...new Set(imported)].sort(), Object.keys(dependencies).sort());
});
