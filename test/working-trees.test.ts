// What git does to a package between two clones either changes nothing, or is named when locking.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import { zip } from './support/archives.ts';
import { commit, git } from './support/git.ts';
import { PAK, world } from './support/holo.ts';
import { assertHolds, ON_WINDOWS, setUp, sha256 } from './support/lab.ts';

const POINTER = `version https://git-lfs.github.com/spec/v1\noid sha256:${sha256('x')}\nsize 12345\n`;

/** The three ways in which a folder of the repository is locked, each with that folder. */
const WAYS = {
  'a path package': (lab) => {
    lab.write(world('Sea'), 'Sea');
    lab.wants({ Sea: { path: '../Sea' } });
    return 'Sea';
  },
  'a package in a folder source': (lab) => {
    lab.write(world('Sea'), 'packages/Sea');
    lab.wants({ Sea: '*' });
    return 'packages/Sea';
  },
  'an overlay': (lab) => {
    lab.offer(world('Sea'));
    lab.write({ 'notes.txt': 'ours\n' }, 'ours');
    lab.wants({ Sea: { overlay: '../ours' } });
    return 'ours';
  },
};

function repository(t, way = WAYS['a path package']) {
  const { lab, pc } = setUp(t);
  const folder = way(lab);
  commit(lab.repo);
  /** Whether a fresh clone of all that can be committed matches the lock. */
  const cloneMatches = async (...settings) => {
    commit(lab.repo);
    const clone = lab.machine(`clone-${fs.readdirSync(lab.top).length}`);
    git(lab.top, 'clone', '-q', ...settings.flatMap((one) => ['-c', one]), lab.repo, join(clone.user, 'repo'));
    return (await clone.run('apply --locked', {}, { cwd: join(clone.user, 'repo') })).code === 0;
  };
  const lock = async () => (await pc.ok('update')).stderr;
  return { lab, pc, folder, cloneMatches, lock };
}

for (const [name, way] of Object.entries(WAYS)) {
  test(`a Git LFS pointer in ${name} is refused, also in a clone that has the lock`, async (t) => {
    const { lab, pc, folder } = repository(t, way);
    lab.write(
      { [PAK]: 'the world', 'about.txt': `A pointer reads:\n${POINTER}`, 'more.txt': `${POINTER}is one.\n` },
      folder,
    );
    await lab.machine('locker').ok('lock');
    for (const pointer of [POINTER, POINTER.replaceAll('\n', '\r\n')]) {
      lab.write({ [PAK]: pointer }, folder);
      for (const line of ['apply --locked', 'apply', 'update'])
        assert.match((await pc.exits(1, line)).stderr, /Git LFS/);
    }
    assert.deepEqual(
      Object.keys(pc.snapshot()).filter((path) => path.includes('worlds/')),
      [],
    );
  });

  test(`an ignored file in ${name} is named, and modes and empty folders change nothing`, async (t) => {
    const { lab, folder, cloneMatches, lock } = repository(t, way);
    lab.write({ '.gitignore': '*.blend1\n', [`${folder}/new.txt`]: 'not committed yet' });
    fs.mkdirSync(join(lab.repo, folder, 'empty'));
    fs.chmodSync(join(lab.repo, folder, 'new.txt'), 0o755);
    git(lab.repo, 'config', 'core.fileMode', 'false');
    assert.doesNotMatch(await lock(), /warning/);
    assert.ok(await cloneMatches());
    lab.write({ 'art/reef.blend1': 'a backup' }, folder);
    assert.match(await lock(), /warning: .*git ignores "art\/reef.blend1"/);
    assert.ok(!(await cloneMatches()));
    git(lab.repo, 'add', '--force', '.');
    assert.doesNotMatch(await lock(), /warning/);
    assert.ok(await cloneMatches());
  });
}

test('a pointer is named in place of a manifest, in an archive, and by validate and publish', async (t) => {
  const { lab, pc } = setUp(t);
  lab.write({ 'a.zip': await zip(world('Sea', '1.0.0', { files: { [PAK]: POINTER } })) });
  lab.write(world('Sea', '1.0.0', { files: { 'config.json': POINTER } }), 'Sea');
  for (const path of ['a.zip', 'Sea']) {
    lab.wants({ Sea: { path: `../${path}` } });
    await pc.fails('lock', 'package-invalid', /Git LFS pointer/);
    await pc.fails(`publish ${path} --engine holoocean --to registry`, 'package-invalid', /Git LFS pointer/);
    assert.deepEqual(
      (await pc.json(`validate ${path} --engine holoocean`, 1)).findings.map(({ rule }) => rule),
      ['lfs-pointer'],
    );
  }
});

const CRLF = 'a\r\nb\r\n';
for (const [attributes, content, setting, differs] of [
  ['* text=auto', CRLF, '', true],
  ['*.txt text eol=crlf', 'a\nb\n', '', true],
  ['*.txt text', `\0${CRLF}`, '', true],
  ['*.txt ident', '$Id$\n', '', true],
  ['', CRLF, 'input', true],
  ['', CRLF, '', false],
  ['* text=auto', `\0${CRLF}`, '', false],
  ['*.txt text eol=crlf', CRLF, '', false],
  ['* text=auto\n/Sea/** -text', CRLF, 'true', false],
]) {
  test(`${JSON.stringify([attributes, content, setting])} gets a warning exactly if a clone differs`, {
    skip: ON_WINDOWS,
  }, async (t) => {
    const { lab, cloneMatches, lock } = repository(t);
    lab.write({ '.gitattributes': `${attributes}\n`, 'Sea/notes.txt': content });
    if (setting) git(lab.repo, 'config', 'core.autocrlf', setting);
    assert.equal(/warning: .*line ends.*"notes.txt"/.test(await lock()), differs);
    assert.equal(await cloneMatches(), !differs);
  });
}

test('the line that locking suggests keeps a clone with core.autocrlf the same', async (t) => {
  const { lab, cloneMatches, lock } = repository(t);
  const [, line] = /core.autocrlf.*`(.*)`/.exec(await lock());
  assert.ok(!(await cloneMatches('core.autocrlf=true')));
  lab.write({ '.gitattributes': `${line}\n` });
  assert.doesNotMatch(await lock(), /line ends/);
  assert.ok(await cloneMatches('core.autocrlf=true'));
});

test('a file that was checked out with CRLF before it was protected is named', async (t) => {
  const { lab, lock } = repository(t);
  git(lab.repo, 'config', 'core.autocrlf', 'true');
  lab.write({ 'Sea/materials.csv': null });
  git(lab.repo, 'checkout', '.');
  fs.utimesSync(join(lab.repo, 'Sea/materials.csv'), 1e9, 1e9);
  git(lab.repo, 'add', '.');
  lab.write({ '.gitattributes': '/Sea/** -text\n' });
  assert.match(await lock(), /warning: .*line ends.*"materials.csv".*renormalize/);
});

test('a repository inside a package is named, and a part that is not checked out is refused', async (t) => {
  const { lab, pc, lock } = repository(t);
  lab.write({ 'Sea/art/reef.obj': 'v' });
  commit(join(lab.repo, 'Sea/art'));
  assert.match(await lock(), /"art" is a repository of its own/);
  commit(lab.repo);
  assert.match(await lock(), /"art" is a submodule/);
  lab.write({ 'Sea/art/.git': null, 'Sea/art/reef.obj': null });
  await pc.fails('update', 'package-invalid', /not checked out the submodule "art"/);
  git(lab.repo, 'rm', '-q', 'Sea/art');
  git(lab.repo, 'update-index', '--skip-worktree', `Sea/${PAK}`);
  lab.write({ [`Sea/${PAK}`]: null });
  await pc.fails('update', 'package-invalid', /sparse checkout leaves out "Linux/);
});

test('a source that git ignores as a whole is named once, and locking needs no git', async (t) => {
  const { lab, pc } = setUp(t);
  lab.write({ '.gitignore': 'packages/\n', 'packages/A.zip': await zip(world('A')) });
  lab.offer(world('B'));
  lab.wants({ A: '*', B: '*' });
  commit(lab.repo);
  assert.equal((await pc.ok('lock')).stderr.match(/git ignores/g).length, 1);
  await pc.ok('update', { PATH: lab.top });
  await pc.ok('apply');
  assertHolds(pc.world('B'), world('B'));
});

for (const [what, arrange, said] of [
  [
    'a package that is a repository',
    ({ repo }) => [git(repo, 'rm', '-rq', '--cached', 'Sea'), commit(join(repo, 'Sea'))],
    /Sea is a repository of its own/,
  ],
  [
    'a filter',
    (lab) => [
      git(lab.repo, 'config', 'filter.strip.clean', 'tr -d x'),
      lab.write({ '.gitattributes': '*.ipynb filter=strip\n', 'Sea/a.ipynb': 'x' }),
    ],
    /"a.ipynb" through a filter/,
  ],
  ...['--skip-worktree', '--assume-unchanged'].map((flag) => [
    `an edit under ${flag}`,
    (lab) => [git(lab.repo, 'update-index', flag, `Sea/${PAK}`), lab.write({ [`Sea/${PAK}`]: 'edited' })],
    /overlook changes/,
  ]),
  [
    'line ends in UTF-16',
    (lab) =>
      lab.write({
        '.gitattributes': '*.txt text working-tree-encoding=UTF-16LE-BOM eol=crlf\n',
        'Sea/a.txt': Buffer.from('\uFEFFa\nb\n', 'utf16le'),
      }),
    /line ends.*"a.txt"/,
  ],
  [
    'an inner .gitattributes',
    (lab) => lab.write({ 'Sea/.gitattributes': '* text=auto\n', 'Sea/a.txt': CRLF }),
    /`\/\*\* -text` to the end of Sea\/.gitattributes/,
  ],
  [
    'an empty overlay',
    (lab) => [fs.mkdirSync(join(lab.repo, 'ours')), lab.wants({ Sea: { path: '../Sea', overlay: '../ours' } })],
    /ours: git does not carry an empty folder/,
  ],
  [
    'a link that leaves the repository',
    ({ repo, top }) => [
      fs.renameSync(join(repo, 'Sea'), join(top, 'Sea')),
      fs.symlinkSync('../Sea', join(repo, 'Sea')),
    ],
    /link that leaves the repository/,
  ],
]) {
  test(`${what} is named, since a clone differs`, { skip: ON_WINDOWS }, async (t) => {
    const { lab, cloneMatches, lock } = repository(t);
    arrange(lab);
    assert.match(await lock(), said);
    assert.ok(!(await cloneMatches()));
  });
}

test('a source of which only a part is checked out is named', async (t) => {
  const { lab, lock } = repository(t, WAYS['a package in a folder source']);
  lab.write(world('Sea', '1.1.0'), 'packages/newer');
  commit(lab.repo);
  git(lab.repo, 'sparse-checkout', 'set', 'environments', 'packages/Sea');
  assert.match(await lock(), /sparse checkout leaves out packages\/newer.*may lack newer packages/);
});
