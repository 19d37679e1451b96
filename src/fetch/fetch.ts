/** Gets the bytes that a lock names into the store, and lets nothing else pass for them. */

import type { UnpackOptions } from '../archive/unpack.js';
import { withClaims } from '../disk/claims/claims.js';
import { follow } from '../disk/files.js';
import { errorAt, hasCode, SOURCE_FAILURES, toWorldlockError, WorldlockError } from '../model/errors.js';
import { LFS_HINT } from '../model/files/lfs.js';
import type { Tree } from '../model/files/tree.js';
import { shownPath } from '../model/location.js';
import type { LockedOrigin } from '../origins/open.js';
import type { Origin } from '../origins/origin.js';
import { causeOfChange } from '../origins/read.js';
import { registryOrigin } from '../registry/locked.js';
import type { Session } from '../session/session.js';
import type { Estimate, ReusableFile } from '../store/reusable.js';
import { reusableFilesOf } from '../store/reusable.js';
import { fromMirrors } from './mirrors.js';
import type { FetchRequest } from './request.js';

/** What `look` makes of the first mirror that has a build, or else of its origin. A failure is left for `apply` to report. */
export async function peekAtShipped<T>(
  session: Session,
  request: FetchRequest,
  look: (origin: Origin) => Promise<T | undefined>,
): Promise<T | undefined> {
  const at = async (where: LockedOrigin): Promise<T | undefined> =>
    look(await where.open(session, request.engine, request.name));
  const mirrored = await fromMirrors(session, undefined, (mirror) => at(registryOrigin(mirror, request.build.tree)));
  try {
    return mirrored ?? (request.origin && (await at(request.origin)));
  } catch (error) {
    if (hasCode(toWorldlockError(error), 'internal', 'interrupted', 'usage')) throw error;
    return undefined;
  }
}

/** What `fetchShipped` would cost with these files at hand. */
export async function estimateShipped(
  session: Session,
  request: FetchRequest,
  reusableFiles: readonly ReusableFile[],
): Promise<Estimate> {
  const { build } = request;
  const location = request.origin?.location;
  const whole = { downloadBytes: location?.kind === 'url' ? (build.archive?.size ?? 0) : 0, storeBytes: build.size };
  const found = await peekAtShipped(session, request, async (origin) =>
    origin.estimate?.({ locked: build, reusableFiles }),
  );
  if (found || location?.kind !== 'path' || follow(location.target)) return found ?? whole;
  const obstacle = `${request.name} cannot be installed, as there is no ${shownPath(session.host, location.target)}`;
  session.emit({ type: 'warning', message: obstacle });
  return { ...whole, obstacle };
}

function waysOut(name: string): string {
  return `put the locked build back there, apply with a --mirror made on a machine that has it, or accept what is there now with \`worldlock update ${name}\``;
}

function originChanged({ name, version, build }: FetchRequest, shown: string, found: string): WorldlockError {
  const lines = [
    `${shown} has changed since ${name} ${version} was locked`,
    `locked: tree ${build.tree}`,
    `found:  ${found}`,
  ];
  return new WorldlockError('origin-changed', lines.join('\n'), { hint: waysOut(name) });
}

async function fetchFrom(
  session: Session,
  request: FetchRequest,
  where: LockedOrigin,
  reusableFiles: readonly ReusableFile[],
): Promise<Tree> {
  const { name, version, build } = request;
  if (reusableFiles.length === 0 && build.size > 32 * 1024 * 1024) session.threads.prepare();
  const origin = await where.open(session, request.engine, name);
  const admit: UnpackOptions['admit'] = (_, size, isWholeSize) => {
    if (isWholeSize ? size !== build.size : size > build.size)
      throw originChanged(
        request,
        origin.shown,
        `${isWholeSize ? '' : 'at least '}${size} bytes of files, where ${build.size} were locked`,
      );
  };
  const {
    tree,
    archive,
    downloaded = 0,
  } = await origin
    .fetch({
      sink: session.store.sinkFor(build.tree),
      subject: `${name} ${version}`,
      admit,
      locked: build,
      reusableFiles,
    })
    .then((taken) =>
      taken.tree.digest === build.tree
        ? taken
        : Promise.reject(originChanged(request, origin.shown, `tree ${taken.tree.digest}`)),
    )
    .catch(async (error: unknown) => {
      const cause = hasCode(error, 'origin-changed') && (await causeOfChange(origin));
      throw cause
        ? new WorldlockError('origin-changed', `${origin.shown} is not ${name} ${version} as it was locked${cause}`, {
            hint: LFS_HINT,
          })
        : error;
    });
  if (archive && build.archive && archive.sha256 !== build.archive.sha256) {
    session.emit({
      type: 'warning',
      message: `${origin.shown} is not the archive that was locked, but it holds exactly the locked files`,
    });
  }
  session.store.saveTree(tree);
  session.downloaded.set(tree.digest, downloaded);
  return tree;
}

async function fetchFromAnywhere(session: Session, request: FetchRequest, bases: readonly Tree[]): Promise<Tree> {
  const { name, version, origin } = request;
  const reusableFiles = await reusableFilesOf(session.store, bases);
  const mirrored = await fromMirrors(session, `${name} ${version}`, (mirror) =>
    fetchFrom(session, request, registryOrigin(mirror, request.build.tree), reusableFiles),
  );
  if (mirrored) return mirrored;
  if (origin) return fetchFrom(session, request, origin, reusableFiles);
  throw new WorldlockError('lock-invalid', `the lock does not say where ${name} comes from`, {
    hint: `run \`worldlock update ${name}\``,
  });
}

/** The shipped tree of a locked build, whole in the store. What it shares with `bases` is not fetched. */
export async function fetchShipped(
  session: Session,
  request: FetchRequest,
  bases: readonly Tree[] = [],
): Promise<Tree> {
  const { store } = session;
  const { name, version, build } = request;
  await store.enter();
  const present = await store.wholeTree(build.tree);
  if (present) return present;
  try {
    return await withClaims(
      session,
      [store.downloadClaim(build.tree, `${name} ${version}`)],
      async () => (await store.wholeTree(build.tree)) ?? fetchFromAnywhere(session, request, bases),
    );
  } catch (cause) {
    const place = hasCode(cause, ...SOURCE_FAILURES) ? request.askedAt?.() : undefined;
    if (place && cause instanceof WorldlockError)
      throw errorAt(
        cause.code,
        place,
        `cannot get ${name} ${version}, which this needs: ${cause.message}`,
        cause.code === 'not-found' ? waysOut(name) : cause.hint,
      );
    if (!hasCode(cause, 'not-found', 'archive-invalid')) throw cause;
    const { code, message, hint } = toWorldlockError(cause);
    const advice = /credentials|browser|lfs|HF_TOKEN/.test(hint) ? hint : waysOut(name);
    throw new WorldlockError(code, `cannot get ${name} ${version} as it was locked\n${message}`, {
      hint: advice,
      cause,
    });
  }
}
