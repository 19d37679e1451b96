// Good input, mutated at random. Whatever comes of it, it is never an unexpected error.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import test from 'node:test';
import zlib from 'node:zlib';
import fc from 'fast-check';
import * as worldlock from '../dist/index.js';
import { inflate64 } from '../src/archive/zip/deflate64.ts';
import { expandHostlist, foldHostlist } from '../src/slurm/hostlist.ts';
import { splitWords } from '../src/slurm/srun.ts';
import { sparse, tar, zip } from './support/archives.ts';
import { ambientPackage, checksums, module, squidModule } from './support/engines.ts';
import { world } from './support/holo.ts';
import { setUp } from './support/lab.ts';

const RUNS = { seed: 7, numRuns: Number(process.env.FUZZ_RUNS ?? 120), endOnFailure: true };
const PIECES = [
  '',
  '"',
  "'",
  '[',
  ']',
  '{',
  '}',
  ',',
  ':',
  '\n',
  '\r',
  '\0',
  '<',
  '>',
  '&',
  '*',
  '-',
  '..',
  '/',
  '\\',
  'null',
  '[]',
  '{}',
  '1e999',
  '__proto__',
  '\xff\xff\xff\xff',
  '\0\0\0\0',
];

/** Edits of a few bytes, and swaps of a whole quoted value or word. */
function mutated(good) {
  const edit = fc.tuple(
    fc.nat(),
    fc.nat(6),
    fc.oneof(fc.constantFrom(...PIECES), fc.string({ maxLength: 3 })),
    fc.boolean(),
  );
  return fc.array(edit, { minLength: 1, maxLength: 3 }).map((edits) => {
    let text = Buffer.from(good).toString('latin1');
    for (const [place, length, piece, swapsWord] of edits) {
      const words = swapsWord ? [...text.matchAll(/"[^"\n]*"|[\w.]+/g)] : [];
      const word = words[place % words.length];
      const start = word?.index ?? place % text.length;
      text =
        text.slice(0, start) + piece + text.slice(start + (word?.[0].length ?? (length > 3 ? piece.length : length)));
    }
    return Buffer.from(text, 'latin1');
  });
}

async function fuzz(t, files, path, operate) {
  const { lab, pc } = setUp(t);
  lab.write(files);
  const options = { cwd: lab.repo, variables: pc.variables, platform: 'linux', offline: true };
  await operate(options, lab);
  const good = fs.readFileSync(join(lab.repo, path));
  let refused = 0;
  const property = fc.asyncProperty(mutated(good), async (bytes) => {
    lab.write({ [path]: bytes });
    const result = await operate(options, lab).catch((error) => {
      assert.ok(error.code !== 'internal' && error.hint, `${error.cause?.stack}\n${bytes}`);
      return { valid: false };
    });
    refused += result.valid === false || result.findings?.length > 0;
  });
  await fc.assert(property, RUNS);
  assert.ok(refused > 0);
}

const inMade = (files) => Object.fromEntries(Object.entries(files).map(([path, content]) => [`made/${path}`, content]));
const HOLO = world('A', '1.0.0', { requires: { B: '^1' }, engine: '>=2' });
const AMBIENT = ambientPackage(
  'A',
  '[components]\nhp = { type = { container_type = "Vec", element_type = "U8" } }\n[concepts.C.components.required]\nhp = { suggested = [1] }\n[messages.M.fields]\nf = "F32"',
);
const WONDERLAND = module('a', '1.0', { b: '1.2' }, { 'art/x': 'x', 'checksums.xml': checksums({ 'art/x': 'x' }) });
const MANIFESTS = {
  holoocean: [HOLO, 'config.json', 'AWorld-Dive.json', 'materials.csv', 'worldlock.yaml'],
  ambient: [AMBIENT, 'ambient.toml'],
  wonderland: [WONDERLAND, 'module.xml', 'requires.xml', 'checksums.xml'],
  squidspace: [squidModule('a', { b: { size: 1 } }, ['b']), 'a.module.json'],
};
for (const [engine, [files, ...paths]] of Object.entries(MANIFESTS)) {
  for (const path of paths)
    test(`a mutated ${path}`, (t) =>
      fuzz(t, inMade(files), `made/${path}`, (options) => worldlock.validate({ ...options, engine, path: 'made' })));
}

const ARCHIVES = {
  zip: await zip(HOLO),
  zip64: await zip(HOLO, { zip64: true }),
  tar: await tar(HOLO),
  'sparse tar': await tar({ ...HOLO, stored: sparse('holes', 9000, { 0: 'first', 4096: 'second', 9000: '' }) }),
  tgz: await tar(HOLO, { gzip: true }),
};
for (const [kind, bytes] of Object.entries(ARCHIVES)) {
  test(`a mutated ${kind}`, (t) =>
    fuzz(t, { a: bytes }, 'a', (options) => worldlock.validate({ ...options, engine: 'holoocean', path: 'a' })));
}

const ENVIRONMENT = `name: lab
platforms: [linux]
mirrors: [../mirror]
sources:
  lab: { type: folder, path: ../made, engine: holoocean }
engines:
  holoocean:
    version: ">=2.1 <3"
    root: ~/sim
    packages:
      A: { version: ^1, source: lab }
`;
for (const path of ['environments/lab.yaml', 'environments/lab.lock']) {
  test(`a mutated ${path}`, (t) =>
    fuzz(t, { ...inMade(world('A')), 'environments/lab.yaml': ENVIRONMENT }, path, (options) =>
      worldlock.apply(options),
    ));
}

test('a mutated index of a registry', async (t) => {
  const files = {
    ...inMade(world('A', '1.0.0', { pak: 300_000 })),
    'environments/a.yaml':
      '{ sources: { r: { type: registry, path: ../r } }, engines: { holoocean: { packages: [A] } } }',
  };
  let isPublished = false;
  const operate = async (options, lab) => {
    if (!isPublished)
      await worldlock.publish({ ...options, path: 'made', engine: 'holoocean', to: 'r', home: '../maker' });
    isPublished = true;
    lab.write({ '../pc': null, 'environments/a.lock': null });
    return worldlock.apply(options);
  };
  await fuzz(t, files, 'r/engines/holoocean.json', operate);
});

test('Deflate64 agrees with zlib where the two formats do, and damaged data only ever fails as such', async () => {
  const options = fc.constantFrom(
    { level: 0 },
    { strategy: zlib.constants.Z_HUFFMAN_ONLY },
    { strategy: zlib.constants.Z_FIXED },
    { level: 9 },
  );
  // Without long repeats there is no match of 258 bytes, whose code the two read differently.
  const text = fc
    .array(fc.nat(5000), { maxLength: 3000, size: 'max' })
    .map((words) => Buffer.from(words.map((word, index) => `${index} w${word % 50}`).join()));
  const property = fc.asyncProperty(
    text,
    options,
    fc.integer({ min: 1, max: 3000 }),
    fc.nat(),
    async (content, how, step, place) => {
      const packed = zlib.deflateRawSync(content, how);
      const pieces = Array.from({ length: Math.ceil(packed.length / step) }, (_, index) =>
        packed.subarray(index * step, (index + 1) * step),
      );
      assert.ok((await buffer(inflate64(pieces))).equals(content));
      packed[place % packed.length] ^= 1 << (place % 8);
      await buffer(inflate64([packed])).catch((error) => assert.equal(error.code, 'Z_DATA_ERROR'));
    },
  );
  await fc.assert(property, RUNS);
});

test('lists of nodes and quoted options come back as they went in', () => {
  const node = fc
    .tuple(fc.constantFrom('n', 'n0', 'gpu-a', 'r1n'), fc.option(fc.nat(120), { nil: '' }))
    .map((parts) => parts.join(''));
  fc.assert(
    fc.property(fc.uniqueArray(node), (names) =>
      assert.deepEqual(expandHostlist(foldHostlist(names)).sort(), names.toSorted()),
    ),
    RUNS,
  );
  const quoted = (word) => `'${word.replaceAll("'", "'\\''")}'`;
  fc.assert(
    fc.property(fc.array(fc.string()), (words) =>
      assert.deepEqual(splitWords(words.map(quoted).join(' ')), [...words]),
    ),
    RUNS,
  );
});
