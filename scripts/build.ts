import fs from 'node:fs';
import path from 'node:path';
import { type BuildOptions, build, type Metafile, type Plugin } from 'esbuild';
import { BROTLI_WASM } from '../src/content/brotli-wasm.ts';

// Bundling makes start-up quick, and leaves users with nothing else to install.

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
};
// The CommonJS libraries in an ES module still need `require` for Node's own modules.
const REQUIRE =
  "import { createRequire as makeRequire } from 'node:module'; const require = makeRequire(import.meta.url);";

const page = await build({
  entryPoints: ['src/admin/page/main.ts', 'src/admin/page/page.css'],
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

// Three bundles need the decoder's bytes, and the package holds them once.
const brotliWasm: Plugin = {
  name: 'brotli-wasm',
  setup(bundler) {
    bundler.onResolve({ filter: /brotli-wasm\.ts$/ }, () => ({ path: `./${BROTLI_FILE}`, external: true }));
  },
};

function licenceNotices(metafiles: readonly Metafile[]): string {
  const inputs = metafiles.flatMap((metafile) => Object.keys(metafile.inputs));
  const folders = new Set(inputs.flatMap((input) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(input) ?? []));
  const notices = [...folders].sort().map((folder) => {
    const { name, version, license } = JSON.parse(fs.readFileSync(path.join(folder, 'package.json'), 'utf8'));
    const file = fs.readdirSync(folder).find((candidate) => /^licen[cs]e/i.test(candidate));
    return `== ${name} ${version} (${license}) ==\n\n${file ? fs.readFileSync(path.join(folder, file), 'utf8').trim() : ''}\n`;
  });
  return `This bundle includes the following libraries.\n\n${notices.join('\n')}`;
}

const IN_CHUNKS = {
  ...FOR_NODE,
  outdir: 'dist',
  format: 'esm',
  // With its own extension, the bundle does not care what the package.json above it says.
  outExtension: { '.js': '.mjs' },
  // What is imported on need stays in files of its own, and costs nothing until then.
  splitting: true,
  banner: { js: REQUIRE },
  plugins: [pageAssets, brotliWasm],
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
await build({
  ...FOR_NODE,
  entryPoints: [LIBRARY],
  outfile: 'dist/index.cjs',
  format: 'cjs',
  plugins: [brotliWasm],
});
fs.writeFileSync(
  `dist/${BROTLI_FILE}`,
  `exports.BROTLI_WASM = Buffer.from('${BROTLI_WASM.toString('base64')}', 'base64');\n`,
);
fs.writeFileSync('dist/LICENSES.txt', licenceNotices([commands.metafile, others.metafile, page.metafile]));
