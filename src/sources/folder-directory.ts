import { join } from 'node:path';
import { follow, listFolder } from '../disk/files.js';
import { folderFiles, walkFolder } from '../disk/folder.js';
import { installedBy } from '../disk/installed.js';
import { realPath } from '../disk/places.js';
import type { Engine } from '../engines/engine.js';
import { openOrigin } from '../origins/open.js';
import type { Origin } from '../origins/origin.js';
import type { Session } from '../session/session.js';
import type { Directory, DirectoryEntry } from './directory.js';

/** A folder on this machine, as a directory to search. */
export function folderDirectory(
  session: Session,
  top: string,
  engine: Engine,
  { warn, withInstalled }: Pick<Directory, 'warn'> & { readonly withInstalled?: boolean },
): Directory {
  const originAt = (path: string): Promise<Origin> =>
    openOrigin(session, { kind: 'path', target: join(top, path) }, engine);
  // A root may lie in a source, and what was installed there is not on offer.
  const installed = new Set<string>();
  return {
    id: realPath(top),
    async list(path) {
      const folder = join(top, path);
      const names = listFolder(folder).map((entry) => entry.name);
      for (const one of names.flatMap((name) => installedBy(folder, name))) installed.add(realPath(one));
      return names.flatMap((name): DirectoryEntry[] => {
        const stats = name.startsWith('.') ? undefined : follow(join(folder, name));
        if (!stats?.isDirectory()) return stats?.isFile() || (!stats && !name.startsWith('.')) ? [{ name }] : [];
        const folderId = realPath(join(folder, name));
        return installed.has(folderId) && !withInstalled ? [] : [{ name, folderId }];
      });
    },
    peek: async (path) => listFolder(join(top, path)).map(({ name }) => name),
    files: async (path) => (await originAt(path)).files(),
    async allFiles(path) {
      const folder = join(top, path);
      return folderFiles(
        folder,
        folder,
        walkFolder(folder, (inner) => engine.reading.ignoredFolders?.includes(inner) ?? false),
      );
    },
    build: async (path, manifest) => ({ origin: await originAt(path), location: { path }, manifest }),
    warn,
  };
}
