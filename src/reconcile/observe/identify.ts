/**
 * Finds the file list of a locked build from a hand-made install, so that adopting it needs no download. Every guess
 * is proved by its tree digest.
 */

import { sumOf } from '../../collections/order.js';
import { type FolderEntry, walkFolder } from '../../disk/folder.js';
import { contentOf } from '../../disk/hash.js';
import type { Engine } from '../../engines/engine.js';
import { peekAtShipped } from '../../fetch/fetch.js';
import type { FetchRequest } from '../../fetch/request.js';
import { hasCode, WorldlockError } from '../../model/errors.js';
import type { PackageFiles } from '../../model/files/package-files.js';
import { linkEntry, type Tree, type TreeEntry } from '../../model/files/tree.js';
import { baseName, STATE_FOLDER } from '../../model/names.js';
import type { Session } from '../../session/session.js';
import { provenTree } from '../../store/tree-file.js';
import type { Wanted } from '../state/target.js';
import type { Hasher } from './survey.js';

/** A build's file list, with the shipped content of the files that users may have edited, by SHA-256. */
export interface Identified {
  readonly tree: Tree;
  readonly originals: ReadonlyMap<string, Buffer>;
}

async function entriesOf(hasher: Hasher, files: readonly FolderEntry[]): Promise<TreeEntry[]> {
  const entries: TreeEntry[] = [];
  for (const file of files) {
    entries.push(
      file.link === undefined ? { path: file.path, ...(await hasher.hash(file)) } : linkEntry(file.path, file.link),
    );
  }
  return entries;
}

/** Takes the names from the origin's directory, the editable files from the origin, and all else from the folder. */
async function fromListing(
  hasher: Hasher,
  engine: Engine,
  wanted: Wanted,
  folder: string,
  listing: PackageFiles,
): Promise<Identified | 'differs'> {
  const isWritable = (path: string): boolean =>
    ['editable', 'output', 'cache'].includes(engine.placing.role(path, true) ?? '');
  const isListed = (path: string): boolean => listing.sizes.has(path);
  const local = walkFolder(folder).filter(({ path }) => isListed(path) && !isWritable(path));
  const writable = [...listing.sizes.keys()].filter(isWritable);
  if (
    local.length + writable.length < listing.sizes.size ||
    local.some(({ path, size }) => size !== listing.sizes.get(path))
  )
    return 'differs';
  const entries = await entriesOf(hasher, local);
  const originals = new Map<string, Buffer>();
  for (const path of writable) {
    const bytes = await listing.read(path);
    const content = contentOf(bytes);
    entries.push({ path, ...content });
    originals.set(content.sha256, bytes);
  }
  const tree = provenTree(entries, wanted.shipped);
  return tree ? { tree, originals } : 'differs';
}

async function fromFolderAlone(
  hasher: Hasher,
  engine: Engine,
  wanted: Wanted,
  request: FetchRequest | undefined,
  folder: string,
): Promise<Tree | undefined> {
  const files = walkFolder(
    folder,
    (path) => path === STATE_FOLDER || ['output', 'cache'].includes(engine.placing.role(path, false) ?? ''),
  );
  const isUsers = ({ path }: FolderEntry): boolean => {
    const provided = engine.placing.search?.provides(baseName(path));
    return (
      provided !== undefined && engine.placing.role(path, false) === 'custom' && !wanted.provides.includes(provided)
    );
  };
  for (const guess of [files.filter((file) => !isUsers(file)), files]) {
    if (![wanted.size, request?.build.size].includes(sumOf(guess, (file) => file.size))) continue;
    const entries = await entriesOf(hasher, guess);
    const tree = provenTree(entries, wanted.tree) ?? provenTree(entries, wanted.shipped);
    if (tree) return tree;
  }
  return undefined;
}

/** The locked file list that a folder fits. `unknown` means that only a download can tell. */
export async function identify(
  session: Session,
  hasher: Hasher,
  subject: { wanted: Wanted; request: FetchRequest | undefined; folder: string; mayAsk: boolean },
): Promise<Identified | 'differs' | 'unknown'> {
  const { wanted, request, folder, mayAsk } = subject;
  const engine = session.engines.named(wanted.engine);
  try {
    const tree = await fromFolderAlone(hasher, engine, wanted, request, folder);
    if (tree) return { tree, originals: new Map() };
    const listing = mayAsk && request ? await peekAtShipped(session, request, (origin) => origin.peek()) : undefined;
    if (!listing || sumOf(listing.sizes.values(), Number) !== request?.build.size) return 'unknown';
    return await fromListing(hasher, engine, wanted, folder, listing);
  } catch (error) {
    // Whatever is wrong with the origin will be reported when it has to be downloaded.
    if (error instanceof WorldlockError && !hasCode(error, 'usage')) return 'unknown';
    throw error;
  }
}
