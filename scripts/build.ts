import fs from 'node:fs';
import { type BuildOptions, build, type Plugin } from 'esbuild';
import { BROTLI_WASM } from '../src/core/content/brotli-wasm.ts';
import { billOfMaterials, librariesIn, licenceNotices } from './notices.ts';

// The npm package imports its dependencies. With --standalone they are bundled too, for a slug that has no node_modules.

const isStandalone = process.argv.includes('--standalone');
const COMMANDS = ['src/cli/start-traffic-duplicator.ts', 'src/cli/traffic-duplicator.ts'];
const LIBRARY = 'src/index.ts';
const FOR_NODE: BuildOptions = {
  bundle: true,
  platform: 'node',
  target: 'node20.19',
  logLevel: 'warning',
  legalComments: 'none',
  // Names stay, for stack traces.
  minifyWhitespace: true,
  lineLimit: 200,
  sourcemap: true,
  sourcesContent: false,
};
// The CommonJS libraries in an ES module still need `require` for Node's own modules.
const REQUIRE =
  "import { createRequire as makeRequire } from 'node:module'; const require = makeRequire(import.meta.url);";

const page = await build({
  entryPoints: ['src/admin/page/main.tsx', 'src/admin/page/page.css'],
  outdir: 'dist',
  bundle: true,
  minify: true,
  write: false,
  metafile: true,
  legalComments: 'none',
});

const pageAssets: Plugin = {
  name: 'page-assets',
  setup(bundler) {
    const textOf = (extension: string): string | undefined =>
      page.outputFiles.find((file) => file.path.endsWith(extension))?.text;
    const contents = JSON.stringify({ script: textOf('.js'), style: textOf('.css') });
    bundler.onResolve({ filter: /^page:assets$/ }, () => ({ path: 'assets', namespace: 'page' }));
    bundler.onLoad({ filter: /./, namespace: 'page' }, () => ({ contents, loader: 'json' }));
  },
};

const BROTLI_FILE = 'brotli-wasm.cjs';

// Several bundles need the decoder's bytes, and the folder holds them once.
const brotliWasm: Plugin = {
  name: 'brotli-wasm',
  setup(bundler) {
    bundler.onResolve({ filter: /brotli-wasm\.ts$/ }, () => ({ path: `./${BROTLI_FILE}`, external: true }));
  },
};

const IN_CHUNKS = {
  ...FOR_NODE,
  outdir: 'dist',
  format: 'esm',
  // With its own extension, the bundle does not care what the package.json above it says.
  outExtension: { '.js': '.mjs' },
  // What is imported on need stays in files of its own, and costs nothing until then.
  splitting: true,
  ...(isStandalone
    ? { banner: { js: REQUIRE }, plugins: [pageAssets, brotliWasm] }
    : { packages: 'external', plugins: [pageAssets] }),
  metafile: true,
} satisfies BuildOptions;

fs.rmSync('dist', { recursive: true, force: true });
const commands = await build({
  ...IN_CHUNKS,
  entryPoints: COMMANDS,
  // Each file to load delays the app's start by 2 ms. What every part imports stays in one, and not in sixteen.
  inject: ['src/cli/commands/wrap.ts'],
});
const others = await build({
  ...IN_CHUNKS,
  entryPoints: {
    'copy-process': 'src/cli/copy-process.ts',
    gateway: 'src/cli/gateway.ts',
    keeper: 'src/cli/keeper.ts',
    index: LIBRARY,
  },
});
// Some dependencies are ES modules alone, which test runners such as Jest cannot `require`. So this one holds them.
const forRequire = await build({
  ...FOR_NODE,
  metafile: true,
  entryPoints: [LIBRARY],
  outfile: 'dist/index.cjs',
  format: 'cjs',
  define: { 'import.meta.url': 'ownUrl' },
  banner: { js: "'use strict'; const ownUrl = require('node:url').pathToFileURL(__filename).href;" },
  plugins: [brotliWasm],
});
fs.writeFileSync(
  `dist/${BROTLI_FILE}`,
  `exports.BROTLI_WASM = Buffer.from('${BROTLI_WASM.toString('base64')}', 'base64');\n`,
);
const libraries = librariesIn([commands.metafile, others.metafile, forRequire.metafile, page.metafile]);
fs.writeFileSync('dist/LICENSES.txt', licenceNotices(libraries));
if (isStandalone) fs.writeFileSync('dist/sbom.cdx.json', billOfMaterials(libraries));
