import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join, posix } from 'node:path';
import test from 'node:test';
import { BUILT_IN_ENGINES } from '../src/engines/index.ts';
import { BUILT_IN_SOURCE_TYPES } from '../src/sources/index.ts';
import { hashesIn, REPOSITORY } from './support/lab.ts';

const filesIn = (folder, ending) =>
  Object.keys(hashesIn(join(REPOSITORY, folder)))
    .filter((path) => ending.test(path))
    .map((path) => ({ path, text: fs.readFileSync(join(REPOSITORY, folder, path), 'utf8') }));
const SOURCES = filesIn('src', /\.tsx?$/);
const importsOf = (path, text) =>
  [...text.matchAll(/(?:from |import\()'(\.[^']+)'/g)].map(([, target]) => posix.join(posix.dirname(path), target));
const partOf = (path) => path.replace(/\/.*/, '/');

test('imports point down the table of the architecture page, which has every folder', () => {
  const page = fs.readFileSync(join(REPOSITORY, 'docs/architecture.md'), 'utf8').split('## ')[1];
  const rows = page.split('\n').filter((line) => line.startsWith('| `'));
  const order = rows.flatMap((row) => [...row.split('|')[1].matchAll(/`(.+?)`/g)].map(([, part]) => part));
  assert.deepEqual([...new Set(SOURCES.map(({ path }) => partOf(path)))].sort(), order.toSorted());
  const upward = SOURCES.flatMap(({ path, text }) =>
    importsOf(path, text)
      .filter((target) => order.indexOf(partOf(target)) < order.indexOf(partOf(path)))
      .map((target) => `${path} -> ${target}`),
  );
  assert.deepEqual(upward, []);
});

test("only engines/ knows an engine's name, examples in the help aside", () => {
  // One is also an everyday word, which counts only where it stands for an engine.
  const names = BUILT_IN_ENGINES.map(({ name }) => name).filter((name) => name !== 'files');
  const named = new RegExp(`['"\`](?:${names.join('|')})['"\`]|(?:engine|name)\\W+'files'|engines/\\w+/`);
  assert.deepEqual(
    SOURCES.filter(({ path, text }) => !path.startsWith('engines/') && named.test(text)).map(({ path }) => path),
    [],
  );
});

test('only its own folder and the list name a type of source', () => {
  const names = BUILT_IN_SOURCE_TYPES.map(({ name }) => name).join('|');
  const asks = new RegExp(`type(?:\\.name)? *[!=]== *'(?:${names})'|(?:case|type:) '(?:${names})'`);
  const outside = SOURCES.flatMap(({ path, text }) => {
    const own = /^sources\/[^/]+\//.exec(path)?.[0];
    const reached = importsOf(path, text).filter(
      (target) => /^sources\/[^/]+\//.test(target) && !target.startsWith(own),
    );
    return (reached.length > 0 && path !== 'sources/index.ts') || (asks.test(text) && !path.startsWith('engines/'))
      ? [path]
      : [];
  });
  assert.deepEqual(outside, []);
});

test('no folder of the source has more than 16 files side by side', () => {
  const folders = SOURCES.map(({ path }) => posix.dirname(path));
  assert.deepEqual(
    [...new Set(folders)].filter((one) => folders.filter((other) => other === one).length > 16),
    [],
  );
});

test('every exported value is used by another file', () => {
  const all = [
    ...SOURCES,
    ...filesIn('scripts', /\.js$/),
    ...fs
      .readdirSync(join(REPOSITORY, 'test'))
      .filter((name) => name.endsWith('.ts'))
      .map((name) => ({ text: fs.readFileSync(join(REPOSITORY, 'test', name), 'utf8') })),
  ];
  const unused = SOURCES.flatMap(({ path, text }) =>
    [...text.matchAll(/^export (?:async )?(?:function\*?|const|class) (\w+)/gm)]
      .filter(([, name]) => !all.some((other) => other.text !== text && new RegExp(`\\b${name}\\b`).test(other.text)))
      .map(([, name]) => `${path} ${name}`),
  );
  assert.deepEqual(unused, []);
});

test('every link in the docs leads to a file, and to a heading where it names one', () => {
  const pages = [{ path: 'README.md' }, ...filesIn('docs', /\.md$/).map(({ path }) => ({ path: `docs/${path}` }))];
  const read = (path) => fs.readFileSync(join(REPOSITORY, path), 'utf8');
  const anchorsIn = (path) =>
    [...read(path).matchAll(/^#+ (.*)/gm)].map(([, words]) =>
      words
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = pages.flatMap(({ path }) =>
    [...read(path).matchAll(/\]\((?!https:)([^)#]*)(?:#([^)]*))?\)/g)]
      .filter(([, link, anchor]) => {
        const target = link === '' ? path : posix.join(posix.dirname(path), link);
        return !fs.existsSync(join(REPOSITORY, target)) || (anchor && !anchorsIn(target).includes(anchor));
      })
      .map(([link]) => `${path} ${link}`),
  );
  assert.deepEqual(broken, []);
});

test('the troubleshooting page has every error code', () => {
  const read = (path) => fs.readFileSync(join(REPOSITORY, path), 'utf8');
  const codes = [...read('src/model/errors.ts').matchAll(/^ {2}\| '([\w-]+)'/gm)].map(([, code]) => code);
  const rows = read('docs/troubleshooting.md')
    .match(/^\| `[^|]*/gm)
    .flatMap((cell) => cell.match(/[\w-]+/g));
  assert.deepEqual(rows.sort(), codes.sort());
});
