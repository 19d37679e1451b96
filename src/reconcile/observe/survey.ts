/** Compares an installed folder with the tree that it should hold. */

import fs from 'node:fs';
import { sep } from 'node:path';
import { cached } from '../../collections/tasks.js';
import { unlessMissing } from '../../disk/files.js';
import { readLink } from '../../disk/folder.js';
import { type Content, hashFile } from '../../disk/hash.js';
import { type FileStats, folderTest, inspectBriefly } from '../../disk/stats.js';
import { isVerified } from '../../disk/trust/verified.js';
import type { Engine, FileRole } from '../../engines/engine.js';
import { withProgress } from '../../model/events.js';
import { copiesFor, entriesByPath, foldersOf, type Tree, type TreeEntry } from '../../model/files/tree.js';
import type { Context } from '../../model/host.js';
import { folderOf, isIgnored } from '../../model/names.js';
import type { Drift } from '../../model/results.js';
import { isExecutable } from '../../store/place.js';

/** A file, link or whole folder inside an installed package. */
export interface Found {
  /** As a tree would spell it. */
  readonly path: string;
  readonly location: string;
  readonly stats: FileStats;
  readonly role?: FileRole;
}

/** A shipped file, as it was found. */
export interface Shipped extends Found {
  readonly entry: TreeEntry;
}

/** How a folder differs from its tree. */
export interface Survey {
  readonly tree: Tree;
  readonly intact: readonly Shipped[];
  /** Shipped files with other content. Those with a role are the user's to change, and are not drift. */
  readonly changed: readonly Shipped[];
  /** What the tree does not have. */
  readonly added: readonly Found[];
  readonly drift: readonly Drift[];
  /** As the expectation had it. */
  readonly listedAt?: number;
}

/** Hashes files, each at most once while it stays the same. */
export class Hasher {
  readonly #context: Context;
  readonly #known = new Map<string, Promise<Content>>();

  constructor(context: Context) {
    this.#context = context;
  }

  hash({ path, location, stats }: Found): Promise<Content> {
    const { emit, signal } = this.#context;
    return cached(this.#known, `${location} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs} ${stats.ino}`, () =>
      stats.size < 64 * 1024 * 1024
        ? hashFile(location, signal)
        : withProgress(emit, { activity: 'verify', subject: path, totalBytes: stats.size }, (advance) =>
            hashFile(location, signal, advance),
          ),
    );
  }
}

/** What to compare a folder with. */
export interface Expectation {
  readonly tree: Tree;
  readonly engine: Engine;
  /** Absent where no file can be made executable. */
  readonly executables?: readonly string[];
  /** When the root's copy of the tree was saved. */
  readonly listedAt?: number;
  /** A file that changed at this time or later is hashed, whatever its mark says. */
  readonly suspectFrom: number;
}

const NOT_ASCII = /[^ -~]/;

function children(folder: string, prefix: string): Omit<Found, 'role'>[] {
  const found: Omit<Found, 'role'>[] = [];
  for (const name of unlessMissing(() => fs.readdirSync(folder).sort()) ?? []) {
    const location = folder + sep + name;
    const stats = inspectBriefly(location);
    if (stats) found.push({ path: prefix + (NOT_ASCII.test(name) ? name.normalize('NFC') : name), location, stats });
  }
  return found;
}

/** An added folder counts as one thing, unless something in it has a role of its own. */
function addedAt(engine: Engine, found: Omit<Found, 'role'>): Found[] {
  const isFolder = found.stats.isDirectory();
  const role = engine.placing.role(found.path, false);
  if (role === 'output' || role === 'cache') return [{ ...found, role }];
  if (!isFolder || isIgnored(found.path)) return [isFolder || isIgnored(found.path) ? found : { ...found, role }];
  const inside = children(found.location, `${found.path}/`).flatMap((child) => addedAt(engine, child));
  return inside.some((one) => one.role) ? inside : [found];
}

/** Surveys a folder. It hashes only files whose mark is broken. It follows no link, unless the folder is shared: there it looks at the package's own paths alone. */
export async function survey(
  hasher: Hasher,
  folder: string,
  { tree, engine, executables, suspectFrom, listedAt }: Expectation,
): Promise<Survey> {
  const unseen = entriesByPath(tree);
  const folders = foldersOf(engine.placing.sharesFolders ? [] : tree.entries);
  const result = {
    tree,
    listedAt,
    intact: [] as Shipped[],
    changed: [] as Shipped[],
    added: [] as Found[],
    drift: [] as Drift[],
  };
  /** Undefined when only the file's hash can tell. */
  const holds = (found: Found, entry: TreeEntry): boolean | undefined => {
    if (entry.link !== undefined) return found.stats.isSymbolicLink() && readLink(found.location) === entry.link;
    if (!found.stats.isFile() || found.stats.size !== entry.size) return false;
    return (found.stats.ctimeMs < suspectFrom && isVerified(found.stats, entry, listedAt)) || undefined;
  };
  const top = folder + sep;
  const sort = ({ location, stats }: Found, entry: TreeEntry, isIntact: boolean): void => {
    const { path } = entry;
    // Text that is joined from parts which are kept anyway takes almost no memory.
    const isSpelledAlike = sep === '/' && !NOT_ASCII.test(path);
    const shipped = {
      path,
      location: isSpelledAlike ? top + path : location,
      stats,
      entry,
      role: stats.isDirectory() ? undefined : engine.placing.role(path, true),
    };
    if (isIntact) {
      result.intact.push(shipped);
      const cannotRun = executables && stats.isFile() && isExecutable(entry, executables) && (stats.mode & 0o100) === 0;
      if (cannotRun && process.platform !== 'win32') result.drift.push({ path, kind: 'not-executable' });
      return;
    }
    const role = shipped.role === 'custom' ? undefined : shipped.role;
    result.changed.push({ ...shipped, role });
    if (!role) result.drift.push({ path, kind: 'modified' });
  };
  /** Where links cannot be made, a copy of its target stands in for each. */
  const expectCopies = (path: string): void => {
    const link = unseen.get(path);
    const copies = link?.link === undefined ? undefined : copiesFor(tree, link);
    if (!copies) return;
    unseen.delete(path);
    for (const copy of copies) unseen.set(copy.path, copy);
    for (const parent of foldersOf(copies)) folders.add(parent);
  };
  const visit = async (location: string, prefix: string): Promise<void> => {
    for (const found of children(location, prefix)) {
      if (unseen.get(found.path)?.link !== undefined && !found.stats.isSymbolicLink()) expectCopies(found.path);
      const entry = unseen.get(found.path);
      unseen.delete(found.path);
      if (entry) sort(found, entry, holds(found, entry) ?? (await hasher.hash(found)).sha256 === entry.sha256);
      else if (folders.has(found.path) && found.stats.isDirectory()) await visit(found.location, `${found.path}/`);
      else result.added.push(...addedAt(engine, found));
    }
  };
  const visitOwn = async (): Promise<void> => {
    const isFolder = folderTest(folder);
    for (const [path, entry] of unseen) {
      if (!isFolder(folderOf(path))) continue;
      const [location, stats] = [folder + sep + path, inspectBriefly(folder + sep + path)];
      if (entry.link !== undefined && stats && !stats.isSymbolicLink()) expectCopies(path);
      // A folder in a file's place may hold the files of other packages.
      if (!stats || stats.isDirectory() || !unseen.delete(path)) continue;
      const found = { path, location, stats };
      sort(found, entry, holds(found, entry) ?? (await hasher.hash(found)).sha256 === entry.sha256);
    }
  };

  await (engine.placing.sharesFolders ? visitOwn() : visit(folder, ''));
  for (const path of unseen.keys()) {
    const role = engine.placing.role(path, true);
    if (role !== 'output' && role !== 'cache') result.drift.push({ path, kind: 'missing' });
  }
  return result;
}
