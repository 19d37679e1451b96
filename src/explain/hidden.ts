/** Tells when a package has changed a file that its overlay replaces, so that the change does not arrive. */

import type { Engine } from '../engines/engine.js';
import type { EngineRequest, Environment } from '../environment/environment.js';
import { type FetchRequest, fetchRequest } from '../fetch/request.js';
import { bindAll } from '../lock/bind.js';
import type { Lock } from '../lock/lock.js';
import type { PackageFiles } from '../model/files/package-files.js';
import { listOf } from '../model/words.js';
import type { Session } from '../session/session.js';
import { filesOf, overlayAt } from './contents.js';

/** Warns once for each package. */
export function warnOfHidden(session: Session, label: string, name: string, what: string): void {
  const message = `your overlay of ${name} replaces files that have changed upstream, so you do not get the change to ${what}`;
  session.memo(`hidden ${label} ${name}`, () => session.emit({ type: 'warning', message }));
}

/** Whether a file differs between two builds. Of one that is merged, whether any change is lost under the overlay's. */
async function isHidden(
  engine: Engine,
  path: string,
  [old, now, overlay]: readonly [PackageFiles, PackageFiles, PackageFiles],
): Promise<boolean> {
  const differs = (by: 'sha256' | 'crc32'): boolean =>
    (old[by]?.(path) ?? now[by]?.(path)) !== (now[by]?.(path) ?? old[by]?.(path));
  if (old.sizes.get(path) === now.sizes.get(path) && !differs('sha256') && !differs('crc32')) return false;
  const editable =
    engine.placing.role(path, true) === 'editable' ? (await engine.reading.format()).editable : undefined;
  if (!editable || !old.sizes.has(path) || !now.sizes.has(path)) return true;
  const [before, after, laid] = [await old.read(path), await now.read(path), await overlay.read(path)];
  const arriving = editable.edits(editable.layOver(before, laid), editable.layOver(after, laid));
  return editable.edits(before, after).some((edit) => !arriving.includes(edit));
}

/** Warns for each package with an overlay whose own files differ between two locks. */
export async function warnOfHiddenChanges(
  session: Session,
  environment: Environment,
  before: Lock | undefined,
  after: Lock,
): Promise<void> {
  const [platform = 'linux'] = after.platforms;
  for (const { label, packages } of after.engines) {
    for (const locked of packages.filter(({ overlay }) => overlay !== undefined)) {
      const old = before?.engines.find((one) => one.label === label)?.packages.find(({ name }) => name === locked.name);
      if (!old || old.builds[platform]?.tree === locked.builds[platform]?.tree) continue;
      const request = (await bindAll(session, environment, after)).engines.find(
        (one) => one.label === label,
      ) as EngineRequest;
      const { engine } = request;
      const [was, is] = [old, locked].map(
        (one) => one.builds[platform] && fetchRequest(engine, request, one, platform, one.builds[platform]),
      );
      const read = async (one: FetchRequest | undefined): Promise<PackageFiles | undefined> =>
        one &&
        filesOf(
          session,
          { engine, name: one.name, tree: one.build.tree, request: one },
          { engine, name: one.name, tree: '' },
        );
      // What is at a path or a URL now is the new build.
      const isOverwritten =
        !was?.origin?.keepsOldBuilds && was?.origin?.location.target === is?.origin?.location.target;
      const [first, second, overlay] = [
        await read(was && isOverwritten ? { ...was, origin: undefined } : was),
        await read(is),
        await overlayAt(session, is?.overlay)?.(),
      ];
      const name = locked.title ?? locked.name;
      if (!first || !second || !overlay) {
        session.emit({
          type: 'note',
          message: `one build of ${name} cannot be read here, so its overlay may hide a change`,
        });
        continue;
      }
      const hidden: string[] = [];
      for (const path of overlay.sizes.keys())
        if (await isHidden(engine, path, [first, second, overlay])) hidden.push(path);
      if (hidden.length > 0) warnOfHidden(session, label, name, listOf(hidden, 'and', 5));
    }
  }
}
