// Bundles the command and the library into dist/, with type declarations and the bundled packages' licences.
import { createHash } from 'node:crypto';
import { chmodSync, copyFileSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { installDependencies, manifest, node, repository } from './setup.js';

installDependencies();
const { build } = await import('esbuild');
const dist = join(repository, 'dist');
rmSync(dist, { recursive: true, force: true });

const common = {
  absWorkingDir: repository,
  outdir: dist,
  bundle: true,
  platform: 'node',
  target: 'node20.19',
  mainFields: ['module', 'main'],
  minifyWhitespace: true,
  minifySyntax: true,
  lineLimit: 200,
  metafile: true,
  logLevel: 'warning',
  define: { WORLDLOCK_VERSION: JSON.stringify(manifest.version) },
};
const modules = {
  ...common,
  format: 'esm',
  banner: {
    js: "import{createRequire as _createRequire}from'node:module';const require=_createRequire(import.meta.url),__dirname='.';",
  },
};
const scripts = { ...common, format: 'cjs', outExtension: { '.js': '.cjs' } };

/** Large libraries that a short run never needs. Each is a file of its own, which is not even read until then. */
const APART = [
  'undici',
  'undici-agents',
  'yauzl',
  'libarchive-wasm',
  'xz-decompress',
  'zstddec/stream',
  'unbzip2-stream/lib/bzip2.js',
  'tough-cookie',
  'toml-eslint-parser',
  '@rgrove/parse-xml',
  'csv-parse/sync',
  'diff',
  '@octokit/rest',
  '@octokit/plugin-retry',
  '@octokit/plugin-throttling',
  '@actions/core',
];
const fileFor = (name) => `vendor-${name.replace(/\W+/g, '-').replace(/^-/, '')}`;
const lean = {
  name: 'lean',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^[^.]/ }, ({ path, importer }) => {
      if (path === 'undici' && /proxies/.test(importer))
        return { path: `./${fileFor('undici-agents')}.cjs`, external: true };
      if (APART.includes(path)) return { path: `./${fileFor(path)}.cjs`, external: true };
      // commander loads this for subcommands in other files, which worldlock has none of.
      return path === 'node:child_process' && /commander/.test(importer) ? { path, namespace: 'unused' } : undefined;
    });
    // Each module that imports all of node:fs would get its own copy of it, at start-up.
    onResolve({ filter: /^node:fs$/ }, ({ path, importer }) =>
      importer.startsWith(join(repository, 'src')) ? { path, namespace: 'once' } : undefined,
    );
    onLoad({ filter: /./, namespace: 'once' }, () => ({ contents: "export default require('fs');" }));
    // Ink loads this for React's debugger.
    onResolve({ filter: /^\.\/devtools\.js$/ }, ({ path }) => ({ path, namespace: 'unused' }));
    onLoad({ filter: /./, namespace: 'unused' }, () => ({ contents: '' }));
  },
};

const results = await Promise.all([
  // Each dynamic import becomes a file of its own, so a program loads only what it uses.
  build({ ...modules, entryPoints: { index: 'src/index.ts' }, splitting: true }),
  build({
    ...modules,
    entryPoints: { review: 'src/tui/show-review.tsx' },
    plugins: [lean],
    define: { ...common.define, 'process.env.NODE_ENV': '"production"' },
  }),
  // In a script, what a dynamic import names is not run until then, and with saved bytecode not even parsed.
  build({
    ...scripts,
    entryPoints: { command: 'src/cli/main.ts' },
    plugins: [lean],
    supported: { 'dynamic-import': false },
    define: { ...common.define, 'import.meta.url': 'bundleUrl' },
    banner: {
      js: "(function(exports,require,__filename,importBeside){'use strict';const bundleUrl=require('node:url').pathToFileURL(__filename).href;",
    },
    footer: { js: '})' },
  }),
  build({ ...scripts, entryPoints: { worker: 'src/archive/threads/worker.ts' } }),
  build({
    ...scripts,
    entryPoints: Object.fromEntries(APART.map((name) => [fileFor(name), name])),
    alias: { 'undici-agents': './scripts/undici-agents.cjs' },
  }),
]);
copyFileSync(join(repository, 'node_modules/libarchive-wasm/dist/libarchive.wasm'), join(dist, 'libarchive.wasm'));
// The launcher reads the bundle as Latin-1, which is quicker. esbuild escapes all but comments and patterns.
const command = join(dist, 'command.cjs');
const escaped = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
writeFileSync(command, readFileSync(command, 'utf8').replace(/[\u0080-\uffff]/g, escaped));
const BUNDLE_DIGEST = JSON.stringify(createHash('sha256').update(readFileSync(command)).digest('hex').slice(0, 16));
await build({
  ...scripts,
  entryPoints: { worldlock: 'src/cli/launch.ts' },
  define: { BUNDLE_DIGEST },
  plugins: [lean],
});
chmodSync(join(dist, 'worldlock.cjs'), 0o755);
node(['scripts/warm-up.js']);

const inputs = results.flatMap(({ metafile }) => Object.keys(metafile.inputs));
const bundled = new Set(inputs.flatMap((input) => input.match(/^.*node_modules\/(?:@[^/]+\/)?[^/]+/) ?? []));
const notices = [...bundled].sort().map((folder) => {
  const path = join(repository, folder);
  const { name, version, license } = JSON.parse(readFileSync(join(path, 'package.json'), 'utf8'));
  const file = readdirSync(path).find((entry) => /^licen[cs]e/i.test(entry));
  return `${name} ${version} (${license})\n\n${file ? readFileSync(join(path, file), 'utf8') : ''}`;
});
notices.push(
  'The WebAssembly of those packages holds libarchive (BSD-2-Clause), liblzma and XZ Embedded (0BSD), libbzip2 ' +
    '(bzip2-1.0.6), zlib (Zlib), parts of OpenSSL (Apache-2.0) and Zstandard (BSD-3-Clause).\n',
);
writeFileSync(join(dist, 'THIRD-PARTY-LICENSES.txt'), notices.join(`\n${'-'.repeat(72)}\n`));

node([
  'node_modules/typescript/bin/tsc',
  '--declaration',
  '--emitDeclarationOnly',
  '--noCheck',
  '--stripInternal',
  '--outDir',
  'dist/types',
]);
