/** Gets the bytes that a lock names into the store, and lets nothing else pass for them. */

import { join } from 'node:path';
import { withClaims } from '../disk/claims.js';
import type { Engine } from '../engines/engine.js';
import { allSources, type EngineRequest } from '../environment/environment.js';
import { hasCode, toWorldlockError, WorldlockError } from '../model/errors.js';
import type { Platform } from '../model/platform.js';
import type { Tree } from '../model/tree.js';
import { openOrigin } from '../sources/open-origin.js';
import type { Location } from '../sources/origin.js';
import type { Session } from '../sources/session.js';
import type { LockedBuild, LockedPackage } from './lock.js';

/** A locked build, and where to get it. */
export interface Shipment {
  readonly engine: Engine;
  readonly name: string;
  readonly version: string;
  readonly build: LockedBuild;
  /** Absent only for a stale lock. */
  readonly location: Location | undefined;
}

/** Where a locked build is. Signed URLs and absolute paths are not in the lock, so they come from the environment. */
export function locationOf(request: EngineRequest, locked: LockedPackage, platform: Platform): Location | undefined {
  const inline = request.packages.find((one) => one.name === locked.name)?.inline?.[platform];
  if (inline) return inline;
  const { url, path = '.' } = locked.builds[platform] ?? {};
  if (url !== undefined) return { kind: 'url', target: url };
  const source = allSources(request).find((one) => one.name === locked.source);
  return source?.address.kind === 'path' ? { kind: 'path', target: join(source.address.target, path) } : undefined;
}

function waysOut(name: string): string {
  return `put the locked build back there, apply with the store of a machine that has it, or accept what is there now with \`worldlock update ${name}\``;
}

function originChanged({ name, version, build }: Shipment, shown: string, found: string): WorldlockError {
  const lines = [
    `${shown} has changed since ${name} ${version} was locked`,
    `locked: tree ${build.tree}`,
    `found:  ${found}`,
  ];
  return new WorldlockError('origin-changed', lines.join('\n'), { hint: waysOut(name) });
}

async function fetchShipped(session: Session, shipment: Shipment): Promise<Tree> {
  const { name, version, build, location } = shipment;
  if (!location) {
    throw new WorldlockError('lock-invalid', `the lock does not say where ${name} comes from`, {
      hint: `run \`worldlock update ${name}\``,
    });
  }
  const origin = await openOrigin(session, location, shipment.engine);
  let unpacked = 0;
  const admit = (bytes: number): void => {
    unpacked += bytes;
    if (unpacked > build.size)
      throw originChanged(shipment, origin.shown, `more than the ${build.size} bytes that were locked`);
  };
  const { tree, archive } = await origin.take({ sink: session.store, subject: `${name} ${version}`, admit });
  if (tree.digest !== build.tree) throw originChanged(shipment, origin.shown, `tree ${tree.digest}`);
  if (archive && build.archive && archive.sha256 !== build.archive.sha256) {
    session.emit({
      type: 'warning',
      message: `${origin.shown} is not the archive that was locked, but it holds exactly the locked files`,
    });
  }
  session.store.saveTree(tree);
  return tree;
}

/** The shipped tree of a locked build, whole in the store. Runs that share the store fetch it once between them. */
export async function obtainShipped(session: Session, shipment: Shipment): Promise<Tree> {
  const { store } = session;
  const { name, version, build } = shipment;
  await store.enter();
  const present = await store.wholeTree(build.tree);
  if (present) return present;
  const folder = join(store.folder, 'claims', build.tree);
  const request = {
    folder,
    mode: 'exclusive',
    what: `the download of ${name} ${version}`,
    purpose: 'worldlock',
  } as const;
  try {
    return await withClaims(
      session,
      [request],
      async () => (await store.wholeTree(build.tree)) ?? fetchShipped(session, shipment),
    );
  } catch (cause) {
    if (!hasCode(cause, 'not-found', 'archive-invalid')) throw cause;
    const { code, message, hint } = toWorldlockError(cause);
    const advice = /credentials|browser|lfs/.test(hint) ? hint : waysOut(name);
    throw new WorldlockError(code, `cannot get ${name} ${version} as it was locked\n${message}`, {
      hint: advice,
      cause,
    });
  }
}
