// Files as people really save them. Each gives the clean result, or validation says that the engine would choke on it.
import assert from 'node:assert/strict';
import test from 'node:test';
import { inside, rawZip, sparse, tar, zip } from './support/archives.ts';
import { ambientPackage, module, squidModule } from './support/engines.ts';
import { MATERIALS, world } from './support/holo.ts';
import { assertHolds, dedent, ON_WINDOWS, setUp } from './support/lab.ts';
import { call } from './support/library.ts';

const SAVED = {
  'a byte-order mark': (text) => Buffer.from(`\uFEFF${text}`),
  'UTF-16': (text) => Buffer.from(`\uFEFF${text}`, 'utf16le'),
  'UTF-16, big-endian': (text) => Buffer.from(`\uFEFF${text}`, 'utf16le').swap16(),
  'Windows-1252': (text) => Buffer.from(text, 'latin1'),
  CRLF: (text) => Buffer.from(text.replaceAll('\n', '\r\n')),
  'empty lines at the end': (text) => Buffer.from(`${text}\n\n  \n`),
};

const CLEAN = dedent(`
  name: Malmö
  sources:
    lab: { type: folder, path: ../mes mondes/été }
  engines:
    holoocean:
      version: 2.2.0
      packages:
        Pier: ^1.2
`);
const TYPED = {
  'other letter case': CLEAN.replace('engines', 'Engines')
    .replace('version', 'VERSION')
    .replace('folder', 'Folder')
    .replace('type', 'Type'),
  'v before versions': CLEAN.replace('2.2.0', 'v2.2.0').replace('^1.2', '^v1.2'),
  'empty sections': `mirrors:\nplatforms:\n${CLEAN}`,
  'no-break spaces': CLEAN.replace(/^ +|(?<=:) /gm, (run) => '\u00a0'.repeat(run.length)),
  backslashes: CLEAN.replace('../mes mondes/', '..\\mes mondes\\'),
  'document markers': `---\n${CLEAN}...\n`,
};

test('an environment file and a lock mean the same however they were saved, in folders with spaces and accents', async (t) => {
  const { lab } = setUp(t);
  const pc = lab.machine('Zoë van Dam');
  lab.write(world('Pier', '1.2.0'), 'mes mondes/été/pier');
  lab.environment(CLEAN);
  const { fingerprint } = await pc.json('apply');
  const lock = lab.read('environments/lab.lock');
  const variants = [
    ...Object.entries(SAVED).map(([name, save]) => [name, save(CLEAN), save(lock)]),
    ...Object.entries(TYPED).map(([name, text]) => [name, text, lock]),
  ];
  for (const [name, environment, saved] of variants) {
    lab.write({ 'environments/lab.yaml': environment, 'environments/lab.lock': saved });
    const status = await call(pc, 'status');
    assert.deepEqual([status.inSync, status.environment, status.fingerprint], [true, 'Malmö', fingerprint], name);
  }
  lab.environment(`\`\`\`yaml\n${CLEAN}\`\`\`\n`);
  await pc.fails('status', 'environment-invalid', /lab\.yaml:1:1: this line is a Markdown fence/);
  lab.environment(`${CLEAN}Name: other\n`);
  await pc.fails('status', 'environment-invalid', /"Name" is already set on line 1/);
});

/** For each manifest: its engine, its package, and the ways of saving that the real engine cannot read. */
const NOT_PLAIN = ['a byte-order mark', 'UTF-16', 'UTF-16, big-endian', 'Windows-1252'];
const MANIFESTS = {
  'config.json': ['holoocean', world('Malmö', 'v1.2'), NOT_PLAIN],
  'AWorld-Dive.json': ['holoocean', world('A'), NOT_PLAIN.slice(0, 3)],
  'materials.csv': ['holoocean', world('A', '1.0.0', { files: { 'materials.csv': `${MATERIALS}Grès, 1, 2\n` } }), []],
  'worldlock.yaml': [
    'holoocean',
    world('A', '1.0.0', { files: { 'worldlock.yaml': 'Requires:\n  Malmö: ^v1.2\nengine:\n' } }),
    [],
  ],
  'ambient.toml': ['ambient', ambientPackage('Malmö', '[components]\n[dependencies]'), NOT_PLAIN.slice(1)],
  'module.xml': ['wonderland', module('malmö'), ['Windows-1252']],
  'a.module.json': ['squidspace', squidModule('a', { ö: {} }), NOT_PLAIN],
};
for (const [path, [engine, files, choking]] of Object.entries(MANIFESTS)) {
  test(`${path} is read however it was saved, and what the engine could not read is an error`, async (t) => {
    const { lab, pc } = setUp(t);
    const read = async (content) => {
      lab.write({ ...files, [path]: content }, 'made');
      const result = await call(pc, 'validate', { path: 'made', engine });
      return [
        { ...result.package, tree: '' },
        result.findings.filter(({ severity }) => severity === 'error').map(({ rule }) => rule),
      ];
    };
    const [clean] = await read(files[path]);
    assert.ok(clean.name);
    for (const [name, save] of Object.entries(SAVED))
      assert.deepEqual(await read(save(files[path])), [clean, choking.includes(name) ? ['encoding'] : []], name);
  });
}

test("Python's NaN and Infinity are numbers", async (t) => {
  const { lab, pc } = setUp(t);
  const files = world('A');
  lab.write(
    { ...files, 'AWorld-Dive.json': files['AWorld-Dive.json'].replace('{', '{ "range": [-Infinity, NaN],') },
    'made',
  );
  assert.deepEqual((await pc.json('validate made --engine holoocean')).findings, []);
});

const FILES = world('A', '1.0.0', { files: { 'café/é.txt': 'x', 'long.txt': 'a'.repeat(1001) } });

/** One `a`, then a match of 1,000 bytes, which only Deflate64 can say at once. */
function deflate64() {
  const low = (value, bits) => [...value.toString(2).padStart(bits, '0')].reverse().join('');
  const bits = `110${(0x30 + 97).toString(2)}11000101${low(997, 16)}00000${'0'.repeat(7)}`;
  return Buffer.from(bits.match(/.{1,8}/g).map((byte) => Number.parseInt([...byte].reverse().join(''), 2)));
}

const ARCHIVERS = {
  'PowerShell, with backslashes': () =>
    rawZip([
      ['Linux\\', '', { mode: 0 }],
      ...Object.entries(FILES).map(([path, content]) => [path.replaceAll('/', '\\'), content, { mode: 0 }]),
    ]),
  'Windows Explorer, with a wrapping folder and Deflate64': () =>
    rawZip([
      ['A/Thumbs.db', 'x'],
      ...Object.entries(FILES).map(([path, content]) => [
        `A/${path}`,
        content,
        path === 'long.txt' ? { method: 9, packed: deflate64() } : {},
      ]),
    ]),
  'macOS, with its litter and decomposed names': () =>
    zip({
      ...Object.fromEntries(Object.entries(FILES).map(([path, content]) => [`A/${path.normalize('NFD')}`, content])),
      '__MACOSX/A/._config.json': 'x',
      'A/.DS_Store': 'x',
    }),
};
for (const [name, make] of Object.entries(ARCHIVERS)) {
  test(`an archive laid out as by ${name} installs the same files`, async (t) => {
    const { lab, pc } = setUp(t);
    lab.write({ 'packages/A.ZIP': await make() });
    lab.wants({ A: '*' });
    await pc.ok('apply');
    assertHolds(pc.world('A'), FILES);
  });
}

test('a code page is honoured where it is declared, and named where it is not; so is what an editor hides', async (t) => {
  const { lab, pc } = setUp(t);
  const check = (engine, files) => {
    lab.write({ made: null });
    lab.write(files, 'made');
    return call(pc, 'validate', { path: 'made', engine });
  };
  const declared = module('\xe0')['module.xml'].replace('?>', ' encoding="windows-1251"?>');
  assert.equal((await check('wonderland', { 'module.xml': Buffer.from(declared, 'latin1') })).package.name, '\u0430');
  const table = Buffer.from(`${MATERIALS}Grès, 1, 2\n`, 'latin1');
  assert.match((await check('holoocean', { ...world('A'), 'materials.csv': table })).findings[0].message, /not UTF-8/);
  assert.match((await check('ambient', ambientPackage('A', 'a\u00a0= 1'))).findings[0].hint, /no-break space/);
});

test('a tar may have holes, start like a ZIP, and spell accents as macOS does', { skip: ON_WINDOWS }, async (t) => {
  const { lab, pc } = setUp(t);
  const accents = (form) => ({ ['é'.normalize(form)]: 'x', shortcut: { link: 'é'.normalize(form) } });
  const stored = sparse('PKU/holes', 2_000_000, { 0: 'first', 1500000: 'second' });
  lab.write({ 'a.tar': await tar(inside('PKU', { ...world('A'), ...accents('NFD'), stored })) });
  lab.wants({ A: { path: '../a.tar' } });
  await pc.ok('apply');
  const holes = `${'first'.padEnd(1_500_000, '\0')}second`.padEnd(2_000_000, '\0');
  assertHolds(pc.world('A'), { ...world('A'), ...accents('NFC'), holes });
});
