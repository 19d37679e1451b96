/** Reads earlier states from the project's own repository, which it never changes. */

import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { makeFolder, remove } from '../disk/files.js';
import { committedAt, git, gitVariables } from '../disk/git/run.js';
import { ENVIRONMENTS } from '../environment/find.js';
import { decodeText } from '../formats/text.js';
import { assertSmall } from '../model/files/package-files.js';
import type { Context } from '../model/host.js';
import { LIMITS } from '../model/limits.js';
import { PLATFORMS } from '../model/platform.js';
import type { EarlierState } from '../model/results.js';

/** A lock that a commit has. */
export interface CommittedLock {
  readonly commit: string;
  /** From the top of the repository. */
  readonly path: string;
  readonly fingerprint: string;
}

/** A lock's fingerprints stand in its first lines. */
const HEAD_OF_LOCK = 1024;

/** The start of each of some blobs. They are read in one stream, as there may be thousands. */
async function headsOf(context: Context, top: string, ids: readonly string[]): Promise<Map<string, string>> {
  const env = gitVariables(context.host, top, { GIT_NO_LAZY_FETCH: '1' });
  const reader = spawn('git', ['cat-file', '--batch', '--buffer'], {
    cwd: top,
    env,
    signal: context.signal,
    stdio: ['pipe', 'pipe', 'ignore'],
  });
  reader
    .on('error', () => {})
    .stdin.on('error', () => {})
    .end(ids.map((id) => `${id}\n`).join(''));
  const heads = new Map<string, string>();
  let [held, toSkip] = [Buffer.alloc(0), 0];
  for await (const block of reader.stdout as AsyncIterable<Buffer>) {
    held = Buffer.concat([held, block.subarray(toSkip)]);
    toSkip = Math.max(0, toSkip - block.length);
    for (let end = held.indexOf(10); end >= 0; end = held.indexOf(10)) {
      const [id = '', , size] = held.toString('latin1', 0, end).split(' ');
      const length = size === undefined ? 0 : Number(size) + 1;
      if (held.length < end + 1 + Math.min(length, HEAD_OF_LOCK)) break;
      heads.set(id, held.toString('latin1', end + 1, end + 1 + Math.min(length, HEAD_OF_LOCK)));
      toSkip = Math.max(0, end + 1 + length - held.length);
      held = held.subarray(end + 1 + length);
    }
  }
  context.signal.throwIfAborted();
  return heads;
}

/** The commits, on any branch and newest first, that brought in a lock with a fingerprint that starts so. */
export async function locksInHistory(
  context: Context,
  top: string,
  start: string,
  lockPath: string | undefined,
): Promise<CommittedLock[]> {
  const paths = [`:(glob)**/${ENVIRONMENTS}/*.lock`, ...(lockPath === undefined ? [] : [`:(literal)${lockPath}`])];
  // A merge may have a lock that neither of its parents has.
  const flags = [
    '--all',
    '--reflog',
    '--full-history',
    '-m',
    '--root',
    '--raw',
    '-z',
    '--no-abbrev',
    '--no-renames',
    '--no-show-signature',
    '--format=%x01%H',
  ];
  const log = String(await git(context, top, ['log', ...flags, '--', ...paths], { GIT_LITERAL_PATHSPECS: '0' }));
  const changes = log.split('\x01').flatMap((entry) => {
    const commit = /^\w+/.exec(entry)?.[0] ?? '';
    return [...entry.matchAll(/:\d+ 100\d+ \w+ (\w+) \w\0([^\0]+)/g)].map(([, id = '', path = '']) => ({
      commit,
      id,
      path,
    }));
  });
  const heads = await headsOf(context, top, [...new Set(changes.map(({ id }) => id))]);
  const pattern = new RegExp(`^  (?:${PLATFORMS.join('|')}): "?(${start}[0-9a-f]*)`, 'gm');
  return changes.flatMap(({ commit, id, path }) =>
    [...(heads.get(id) ?? '').matchAll(pattern)].map(([, fingerprint = '']) => ({ commit, path, fingerprint })),
  );
}

/** Whether this clone lacks older commits. */
export async function isShallow(context: Context, top: string): Promise<boolean> {
  return String(await git(context, top, ['rev-parse', '--is-shallow-repository']).catch(() => '')).trim() === 'true';
}

/** A commit's time and the first line of its message. */
export async function describeCommit(
  context: Context,
  top: string,
  commit: string,
): Promise<Pick<EarlierState, 'time' | 'subject'>> {
  const [time = '', subject = ''] = String(
    await git(context, top, ['log', '-1', '--no-show-signature', '--format=%cI%n%s', commit]),
  ).split('\n');
  return { time, subject };
}

/** The text of a file of a commit. */
export async function textInCommit(
  context: Context,
  top: string,
  commit: string,
  path: string,
): Promise<string | undefined> {
  const [found] = await committedAt(context, commit, join(top, path));
  if (found?.path !== '') return undefined;
  assertSmall(`${commit.slice(0, 8)}:${path}`, found.size, LIMITS.lockBytes);
  return decodeText(await found.read()).text;
}

/** Writes a path of a commit below a new folder, as a checkout would: with its Git LFS files, and its submodules. */
export async function writeOut(
  context: Context,
  top: string,
  commit: string,
  path: string,
  folder: string,
): Promise<void> {
  makeFolder(folder);
  const variables = { GIT_INDEX_FILE: `${folder}.index` };
  const plain = [
    '-c',
    'core.sparseCheckout=false',
    '-c',
    'core.autocrlf=false',
    '-c',
    'core.splitIndex=false',
    '-c',
    'core.fsmonitor=',
  ];
  await git(context, top, [...plain, 'read-tree', commit], variables);
  const listing = String(await git(context, top, [...plain, 'ls-files', '--stage', '-z'], variables));
  const entries = [...listing.matchAll(/(\d+) (\w+) \d\t([^\0]*)\0/g)].map(([, mode, id = '', name = '']) => ({
    isSubmodule: mode === '160000',
    id,
    name,
  }));
  const isBelow = (inner: string, outer: string): boolean =>
    outer === '' || `${inner}/`.normalize('NFC').startsWith(`${outer}/`.normalize('NFC'));
  const names = entries.flatMap(({ isSubmodule, name }) => (!isSubmodule && isBelow(name, path) ? `${name}\0` : []));
  await git(
    context,
    top,
    [...plain, 'checkout-index', '--force', '-z', '--stdin', `--prefix=${folder}/`],
    variables,
    names.join(''),
  );
  remove(variables.GIT_INDEX_FILE);
  for (const { id, name } of entries.filter(
    (one) => one.isSubmodule && (isBelow(one.name, path) || isBelow(path, one.name)),
  ))
    await writeOut(
      context,
      join(top, name),
      id,
      isBelow(name, path) ? '' : path.slice(name.length + 1),
      join(folder, name),
    );
}

/** The paths below some others that are not as the last commit has them, be they changed, new, ignored or gone. */
export async function uncommittedPaths(context: Context, top: string, paths: readonly string[]): Promise<string[]> {
  const flags = ['--porcelain', '-z', '--no-renames', '--untracked-files=all', '--ignored', '--ignore-submodules=none'];
  const output = await git(context, top, [
    '--no-optional-locks',
    'status',
    ...flags,
    '--',
    ...(paths.length > 100 ? [] : paths.map((path) => path || '.')),
  ]);
  return String(output)
    .normalize('NFC')
    .split('\0')
    .slice(0, -1)
    .map((line) => line.slice(3).replace(/\/$/, ''));
}
