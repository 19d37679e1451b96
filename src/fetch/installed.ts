import { originAt } from '../lock/requests.js';
import { WorldlockError } from '../model/errors.js';
import type { HashedFiles } from '../model/files/package-files.js';
import type { Tree } from '../model/files/tree.js';
import { shownPath } from '../model/location.js';
import { storeOrigin } from '../origins/read.js';
import type { Session } from '../session/session.js';
import type { Additions } from './compose.js';
import { fetchShipped } from './fetch.js';
import type { FetchRequest } from './request.js';

/** The files of a build's overlay, in the store. */
export async function storeOverlay(
  session: Session,
  { name, overlay, overlayTree }: FetchRequest,
): Promise<HashedFiles | undefined> {
  if (!overlay) return undefined;
  const subject = `the overlay of ${name}`;
  const stored = overlayTree === undefined ? undefined : await session.store.wholeTree(overlayTree);
  const tree = stored ?? (await storeOrigin(session, await originAt(session, overlay), subject)).tree;
  return session.store.files(tree, shownPath(session.host, overlay.target), name);
}

/** Makes what is installed for a locked build from its parts, in the store, and proves it against the lock. */
export async function composeLocked(session: Session, request: FetchRequest, bases?: readonly Tree[]): Promise<Tree> {
  const { store } = session;
  const { engine, name, version, build, overlay } = request;
  const subject = `${name} ${version}`;
  const shipped = await fetchShipped(session, request, bases);
  if (!build.installed) return shipped;
  const [{ compose, saveComposed }, { fetchAsset }] = await Promise.all([
    import('./compose.js'),
    import('./assets.js'),
  ]);
  const additions: Additions = {
    overlay: await storeOverlay(session, request),
    links: build.links,
    fetch: (asset) =>
      fetchAsset(
        session,
        name,
        asset,
        build.assets.find(({ path }) => path === asset.path),
      ),
  };
  const files = store.files(shipped, subject, name);
  let composed = await compose(engine, files, additions);
  if (overlay && composed.tree.digest !== build.installed.tree) {
    composed = await compose(engine, files, { ...additions, isAsAtFirst: true });
    const message = `the overlay of ${name} is installed as an earlier release read it; \`worldlock update ${name}\` reads it again`;
    if (composed.tree.digest === build.installed.tree) session.emit({ type: 'warning', message });
  }
  if (composed.tree.digest !== build.installed.tree) {
    const message = `${subject} would be installed as tree ${composed.tree.digest}, and the lock says ${build.installed.tree}`;
    throw new WorldlockError('lock-invalid', message, {
      hint: `restore the lock from git, or run \`worldlock update ${name}\``,
    });
  }
  await saveComposed(store, composed);
  return composed.tree;
}
