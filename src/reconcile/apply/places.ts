/** The places of `run --at`. Each is a prefix, and can be made again, but for what a job has written there. */

import { join } from 'node:path';
import * as z from 'zod/mini';
import { inspect, listFolder, readReplaceable, writeStored } from '../../disk/files.js';
import { walkFolder } from '../../disk/folder.js';
import { hashFile } from '../../disk/hash.js';
import { digestText, pathText } from '../../formats/schema.js';
import type { StoredFormat } from '../../formats/stored.js';
import type { Session } from '../../session/session.js';
import { Hasher, survey } from '../observe/survey.js';
import { RootState } from '../state/root-state.js';

/** The files that were laid over a place's packages, from its top. */
const PLACE: StoredFormat<{ laid: readonly { path: string; sha256: string }[] }> = {
  format: 1,
  schema: z.object({ laid: z.array(z.object({ path: pathText, sha256: digestText })) }),
  remedy: 'delete it',
};
const PLACE_FILE = '.place.json';

/** The folder that holds them. */
export function placesFolder(home: string): string {
  return join(home, 'at');
}

/** All of a home's. */
export function allPlaces(home: string): string[] {
  return listFolder(placesFolder(home)).map(({ name }) => join(placesFolder(home), name));
}

/** Notes which files of a place are a record's, and so no loss. */
export function notePlace(place: string, laid: readonly { path: string; sha256: string }[]): void {
  if (laid.length > 0) writeStored(PLACE, join(place, PLACE_FILE), { laid });
}

/** The files of a place that can be made again. Those of packages come before the records that tell what they are. */
export async function disposableIn(session: Session, place: string): Promise<string[]> {
  const hasher = new Hasher(session);
  const [shipped, records]: [string[], string[]] = [[], [join(place, PLACE_FILE)]];
  for (const { path, sha256 } of readReplaceable(PLACE, join(place, PLACE_FILE))?.laid ?? []) {
    const location = join(place, path);
    if (inspect(location)?.isFile() && (await hashFile(location, session.signal)).sha256 === sha256)
      shipped.push(location);
  }
  for (const rootState of listFolder(place).flatMap((entry) =>
    entry.isDirectory() ? new RootState(session, join(place, entry.name)) : [],
  )) {
    for (const { path, tree: digest, engine } of rootState.receipts()) {
      const tree = rootState.tree(digest);
      const found =
        tree &&
        (await survey(hasher, join(rootState.root, path), {
          tree,
          engine: session.engines.named(engine),
          suspectFrom: Infinity,
        }));
      for (const { location } of found?.intact ?? []) shipped.push(location);
    }
    for (const { location } of walkFolder(rootState.folder, (path) => path === 'kept')) records.push(location);
  }
  return [...new Set([...shipped, ...records])].filter((path) => inspect(path));
}
