/** Fetches the files that Git LFS keeps outside a repository, with the user's git-lfs, and only those that are asked for. */

import { join } from 'node:path';
import { sumOf } from '../collections/order.js';
import { inspect } from '../disk/files.js';
import type { Content } from '../disk/hash.js';
import { assertSpace } from '../disk/space.js';
import { errorAt, WorldlockError } from '../model/errors.js';
import { readLfsPointer } from '../model/files/lfs.js';
import { countSetting } from '../model/settings.js';
import { listOf } from '../model/words.js';
import type { Session } from '../session/session.js';
import { runGit, scratchRepository } from './command.js';
import { explained, failedAs, GitFailure } from './failures.js';
import { REMOTE, type Remote } from './remote.js';

/** What stands in a repository for a file that LFS keeps. */
export type Pointer = Pick<Content, 'sha256' | 'size'>;

/** No pointer is as large as this. */
export const POINTER_BYTES = 1024;

/** The pointer that a small blob is, if it is one. */
export function parsePointer(bytes: Buffer, shown: string): Pointer | undefined {
  const pointer = readLfsPointer(bytes);
  if (!pointer?.hasExtensions) return pointer && { sha256: pointer.sha256, size: pointer.size };
  throw errorAt(
    'package-invalid',
    { file: shown },
    'this file needs a Git LFS extension, and no filter is ever run',
    'commit it without that extension',
  );
}

/** A pointer as git-lfs writes it. */
export function pointerText({ sha256, size }: Pointer): string {
  return `version https://git-lfs.github.com/spec/v1\noid sha256:${sha256}\nsize ${size}\n`;
}

/** Whatever the user has set for their own clones, all that is asked for is fetched, and to our own folder. */
const SETTINGS = [
  'lfs.fetchinclude=',
  'lfs.fetchexclude=',
  'lfs.fetchrecentalways=false',
  'lfs.skipdownloaderrors=false',
  'lfs.storage=lfs',
];

/** Input for `git fast-import`: one commit with these files. git-lfs fetches by commit, so this one holds nothing else. */
function commitWith(files: ReadonlyMap<string, string | Buffer>): Buffer {
  const parts = [...files].flatMap(([name, content]) => [
    `M 100644 inline ${name}\ndata ${Buffer.byteLength(content)}\n`,
    content,
    '\n',
  ]);
  return Buffer.concat(
    ['commit refs/heads/main\ncommitter worldlock <> 0 +0000\ndata 0\n', ...parts].map((part) => Buffer.from(part)),
  );
}

/** What to fetch from one repository. */
export interface LfsRequest {
  readonly remote: Remote;
  /** The commit's `.lfsconfig`, which may name another server. */
  readonly settings: Buffer | undefined;
  readonly files: readonly (Pointer & { readonly shown: string })[];
  readonly subject: string | undefined;
}

/** Fetches files into scratch space, and gives the place of each by its SHA-256. */
export async function fetchLfs(
  session: Session,
  { remote, settings, files, subject }: LfsRequest,
): Promise<Map<string, string>> {
  const folder = await scratchRepository(session);
  await session
    .memo('git-lfs', () => runGit(session, { folder, args: ['lfs', 'version'] }))
    .catch((error: unknown) => {
      if (!(error instanceof GitFailure)) throw error;
      throw new WorldlockError('git', `${files[0]?.shown} is kept in Git LFS, and git-lfs was not found`, {
        hint: 'install git-lfs, or apply with a --mirror made on a machine that has it',
      });
    });
  if (settings?.includes('://'))
    session.assertOnline(`the Git LFS server of ${remote.shown}`, 'run it once without --offline');
  const pointers = new Map(files.map((file) => [file.sha256, pointerText(file)]));
  const own = [
    ['.gitattributes', '[0-9a-f]* filter=lfs\n'] as const,
    ...(settings ? [['.lfsconfig', settings] as const] : []),
  ];
  await runGit(session, {
    folder,
    args: ['fast-import', '--quiet'],
    input: commitWith(new Map<string, string | Buffer>([...pointers, ...own])),
  });
  const totalBytes = sumOf(new Map(files.map(({ sha256, size }) => [sha256, size])).values(), Number);
  assertSpace([{ path: folder, bytes: 2 * totalBytes }]);
  const config = [
    ...SETTINGS,
    `lfs.transfer.maxretries=${Math.max(1, countSetting(session.host, 'WORLDLOCK_RETRIES', 4))}`,
  ];
  const failure = await remote
    .run({ folder, args: ['lfs', 'fetch', REMOTE, 'refs/heads/main'], config }, subject, totalBytes)
    .then(
      () => undefined,
      (error: unknown) =>
        failedAs(error, undefined, 'gone') ? (error as GitFailure) : Promise.reject(explained(error, remote.shown)),
    );
  const placeOf = (sha256: string): string =>
    join(folder, 'lfs', 'objects', sha256.slice(0, 2), sha256.slice(2, 4), sha256);
  const lost = files.filter(({ sha256, size }) => size > 0 && inspect(placeOf(sha256))?.size !== size);
  if (lost.length === 0) return new Map(files.map(({ sha256 }) => [sha256, placeOf(sha256)]));
  const message = `Git LFS did not give ${listOf(
    lost.map(({ shown }) => shown),
    'and',
    3,
  )}\n${failure?.message ?? ''}`;
  throw new WorldlockError('source-unavailable', message.trim(), {
    hint: 'check that its LFS server can be reached, and that whoever committed it has run `git lfs push --all`',
  });
}
