import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { test } from 'node:test';
import zlib from 'node:zlib';
import { decodeInWasm, hasSafeBrotli } from '../../../src/core/content/brotli.ts';
import { folder, ROOT } from '../../support/files.ts';

const SAFE = ['22.23.4', '22.24.0', '24.22.1', '24.100.0', '26.12.1', '27.0.0'];
const UNSAFE = ['20.99.0', '22.23.3', '23.11.0', '24.18.0', '24.22.0', '25.9.0', '26.12.0'];

test('the product and the buildpack trust the same releases of Node', () => {
  const script = `source buildpack/node.sh; fake() { echo "$version_"; }; WORK_DIR=${folder()}
    for version_; do if node::is_safe fake; then echo "$version_"; fi; done`;
  const trusted = execFileSync('bash', ['-c', script, '-', ...SAFE, ...UNSAFE], { cwd: ROOT, encoding: 'utf8' });
  assert.deepEqual(trusted.trim().split('\n'), SAFE);
  assert.deepEqual([...SAFE, ...UNSAFE].filter(hasSafeBrotli), SAFE);
});

test('the WebAssembly decoder reads what Node packs, and stops at a bomb or at damage', () => {
  const pack = (bytes) => zlib.brotliCompressSync(bytes, { params: { [zlib.constants.BROTLI_PARAM_QUALITY]: 2 } });
  for (const plain of [Buffer.alloc(0), Buffer.from('hello'), randomBytes(300_000), Buffer.alloc(900_000, 'ab')]) {
    assert.ok(decodeInWasm(pack(plain), 1e6).equals(plain));
  }
  assert.throws(() => decodeInWasm(pack(Buffer.alloc(20e6)), 1e6), RangeError);
  assert.throws(() => decodeInWasm(pack(randomBytes(1000)).subarray(0, 500), 1e6), /cut short/);
  assert.throws(() => decodeInWasm(Buffer.from([0x11, 0x1e, 0, 0]), 1e6), /large window/);
});
