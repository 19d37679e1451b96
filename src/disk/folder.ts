import fs from 'node:fs';
import { basename, join, resolve, sep } from 'node:path';
import { WorldlockError } from '../model/errors.js';
import { type PackageFiles, packageFiles } from '../model/files/package-files.js';
import { LIMITS } from '../model/limits.js';
import { isIgnored } from '../model/names.js';
import { quote } from '../model/words.js';
import { follow, listFolder } from './files.js';
import { readBlocks } from './hash.js';
import { expectFiles } from './limits.js';
import { type FileStats, inspectBriefly } from './stats.js';

/** A file or link found in a folder. */
export interface FolderEntry {
  /** As a tree spells it: relative, with `/`, in NFC. */
  readonly path: string;
  /** As the disk spells it. */
  readonly location: string;
  readonly size: number;
  readonly link?: string;
  readonly stats: FileStats;
}

/** A link's target as a tree holds it. */
export function readLink(location: string): string {
  const target = fs.readlinkSync(location).normalize('NFC');
  return process.platform === 'win32' ? target.replaceAll('\\', '/') : target;
}

/** The files and links below a folder, without ignored files and without what `skip` names. Links are not followed. */
export function walkFolder(folder: string, skip: (path: string) => boolean = () => false): FolderEntry[] {
  const entries: FolderEntry[] = [];
  const visit = (parent: string, prefix: string): void => {
    for (const { name } of listFolder(parent)) {
      const path = prefix + name.normalize('NFC');
      const location = parent + sep + name;
      if (isIgnored(path) || skip(path)) continue;
      const stats = inspectBriefly(location);
      if (!stats && name.includes('\uFFFD')) throw notUtf8(folder, path);
      if (!stats) continue;
      if (stats.isDirectory()) visit(location, `${path}/`);
      else if (stats.isSymbolicLink()) entries.push({ path, location, size: 0, link: readLink(location), stats });
      else if (stats.isFile()) entries.push({ path, location, size: stats.size, stats });
      else throw specialFile(folder, path);
      assertFewEntries(folder, entries.length);
    }
  };
  visit(join(folder, '.'), '');
  return entries;
}

/** The next step for names in a legacy encoding. */
export const ENCODING_HINT =
  'give the files UTF-8 names, so that every machine spells them alike: `convmv -f GBK -t UTF-8` renames them, and `bsdtar -xf <archive> --options hdrcharset=GBK` unpacks them so, with the encoding that they have';

/** The error for a name in a legacy encoding. */
export function notUtf8(origin: string, path: string): WorldlockError {
  return new WorldlockError(
    'package-invalid',
    `${origin}: the name ${quote(path)} is not UTF-8, but in a legacy encoding`,
    {
      hint: ENCODING_HINT,
    },
  );
}

/** The error for an entry that no package may hold. */
export function specialFile(origin: string, path: string): WorldlockError {
  return new WorldlockError('package-invalid', `${origin}: ${quote(path)} is a device, pipe or socket`, {
    hint: 'a package may hold only files, folders and links that stay inside it',
  });
}

/** Refuses a package with too many entries. */
export function assertFewEntries(origin: string, entries: number): void {
  expectFiles(entries);
  if (entries <= LIMITS.packageEntries) return;
  throw new WorldlockError('limit-exceeded', `${origin} has more than ${LIMITS.packageEntries} entries`, {
    hint: 'check that it is a package; docs/guarantees.md lists the limits',
  });
}

/** Read access to entries that were found in a folder. */
export function folderFiles(folder: string, origin: string, entries: readonly FolderEntry[]): PackageFiles {
  return {
    ...packageFiles(origin, basename(folder), entries, ({ location }, take, span) =>
      readBlocks(location, undefined, take, span),
    ),
    async nearby(path: string): Promise<PackageFiles | undefined> {
      const other = resolve(folder, path);
      return follow(other)?.isDirectory() ? lazyFolderFiles(other, join(origin, path)) : undefined;
    },
  };
}

/** Read access to a folder that may be huge, or no package at all: only its top is listed, and `nearby` reaches the rest. */
export function lazyFolderFiles(folder: string, origin: string): PackageFiles {
  const entries = listFolder(folder).flatMap(({ name }) => {
    const [location, stats] = [join(folder, name), follow(join(folder, name))];
    return stats?.isFile() ? [{ path: name.normalize('NFC'), location, size: stats.size, stats }] : [];
  });
  return folderFiles(folder, origin, entries);
}
