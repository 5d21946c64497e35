import fs from 'node:fs';
import { createRequire } from 'node:module';

/** The build replaces this module with one that holds the bytes. */
export const BROTLI_WASM: Buffer = fs.readFileSync(
  createRequire(import.meta.url).resolve('brotli-dec-wasm/web/bg.wasm'),
);
