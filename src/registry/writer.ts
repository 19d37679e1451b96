/**
 * Adds to a registry folder. Each file appears by rename, and only after all that it refers to: an archive, then its
 * index, then the engine's index. So a reader needs no claim, and never sees half of anything.
 */

import fs from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { sortedBy } from '../collections/order.js';
import { cached } from '../collections/tasks.js';
import { withClaims } from '../disk/claims/claims.js';
import {
  follow,
  inspect,
  listFolder,
  makeFolder,
  readReplaceable,
  readSmallFile,
  remove,
  rename,
  syncDescriptor,
  syncPath,
  uniqueName,
  writeStored,
} from '../disk/files.js';
import type { Content } from '../disk/hash.js';
import { hashFile, writeBlock } from '../disk/hash.js';
import { nearestExisting } from '../disk/places.js';
import type { StoredFormat } from '../formats/stored.js';
import { WorldlockError } from '../model/errors.js';
import type { Tree } from '../model/files/tree.js';
import { LIMITS } from '../model/limits.js';
import { shownPath } from '../model/location.js';
import type { Session } from '../session/session.js';
import { provenTree } from '../store/tree-file.js';
import type { Release } from './format.js';
import { ARCHIVE_INDEX, ENGINE_INDEX, keyOf, MARKER, MARKER_PATH, PATHS } from './format.js';
import { decodeRegistryFile } from './indexed-archive.js';
import { packTree } from './pack.js';

/** The error for a release whose key has other files. */
export function keyTaken(
  where: string,
  { name, title, version, platform, tree }: Omit<Release, 'archive'>,
  holder: Pick<Release, 'tree'>,
): WorldlockError {
  const lines = [
    `${where} already has ${title ?? name} ${version}${platform ? ` for ${platform}` : ''}, with other files`,
    `there: tree ${holder.tree}`,
    `yours: tree ${tree}`,
  ];
  return new WorldlockError('already-published', lines.join('\n'), {
    hint: `what is published never changes, so give yours a new version${version === '0.0.0' ? ', as with `version: 1.0.0` in a file worldlock.yaml in its folder' : ''}`,
  });
}

/** Somewhere that takes the releases of one engine. */
export interface Publisher {
  readonly shown: string;
  /** The release that has this one's key. */
  find(release: Omit<Release, 'archive'>): Promise<Release | undefined>;
  /** Adds a tree of the store, and gives the release that has its key afterwards. */
  add(release: Omit<Release, 'archive'>, tree: Tree, subject: string): Promise<Release | undefined>;
}

const ABANDONED_MS = 24 * 3600 * 1000;

/** One registry folder. */
export class RegistryWriter {
  readonly shown: string;
  readonly #session: Session;
  readonly #folder: string;

  constructor(session: Session, folder: string) {
    this.#session = session;
    this.#folder = folder;
    this.shown = shownPath(session.host, folder);
    if (follow(nearestExisting(folder))?.isDirectory()) this.#read(MARKER, MARKER_PATH);
    else
      throw new WorldlockError('filesystem', `${nearestExisting(folder)} is a file, where a registry needs a folder`, {
        hint: 'choose another folder',
      });
  }

  releases(engine: string): readonly Release[] {
    return this.#read(ENGINE_INDEX, PATHS.engineIndex(engine))?.releases ?? [];
  }

  /** The size and hash of a tree's archive, if that is here and whole. With `deep`, it is hashed. */
  async archiveOf(tree: string, deep: boolean = false): Promise<Release['archive'] | undefined> {
    const index = readReplaceable(ARCHIVE_INDEX, join(this.#folder, PATHS.archiveIndex(tree)));
    const isListed = index && provenTree(index.files, tree);
    return isListed && (await this.#holds(PATHS.archive(tree), index.archive, deep)) ? index.archive : undefined;
  }

  /** Writes the archive of a tree of the store, unless another writer has. */
  addArchive(tree: Tree, subject: string, deep: boolean = false): Promise<Release['archive']> {
    return this.#claiming(tree.digest, `the archive of ${subject}`, async () => {
      const present = await this.archiveOf(tree.digest, deep);
      if (present) return present;
      const index = await this.#place(PATHS.archive(tree.digest), (file) =>
        packTree(this.#session, tree, file, subject),
      );
      writeStored(ARCHIVE_INDEX, join(this.#folder, PATHS.archiveIndex(tree.digest)), index);
      return index.archive;
    });
  }

  hasAsset(asset: Content, deep: boolean): Promise<boolean> {
    return this.#holds(PATHS.asset(asset.sha256), asset, deep);
  }

  /** Copies a file of the store. */
  async addAsset(asset: Content): Promise<void> {
    await this.#place(PATHS.asset(asset.sha256), async (file) => {
      const descriptor = fs.openSync(file, 'wx');
      try {
        await this.#session.store.stream(asset, (block) => writeBlock(descriptor, block));
        syncDescriptor(descriptor);
      } finally {
        fs.closeSync(descriptor);
      }
    });
  }

  /** Lists releases whose archives are here. For each, gives the release that has its key afterwards. */
  addReleases(engine: string, added: readonly Release[]): Promise<Release[]> {
    return this.#claiming('index', `the index of ${this.shown}`, async (assertHeld) => {
      const before = this.releases(engine);
      const byKey = new Map(before.map((release) => [keyOf(release), release]));
      const holders = added.map((release) => cached(byKey, keyOf(release), () => release));
      // An archive that was written again by another zlib has other bytes.
      const archives = new Map(added.map(({ tree, archive }) => [tree, archive]));
      const releases = sortedBy(byKey, ([key]) => key).map(([, one]) => ({
        ...one,
        archive: archives.get(one.tree) ?? one.archive,
      }));
      assertHeld();
      if (JSON.stringify(releases) !== JSON.stringify(before))
        writeStored(ENGINE_INDEX, join(this.#folder, PATHS.engineIndex(engine)), { releases });
      return holders;
    });
  }

  #read<T>(kind: StoredFormat<T>, path: string): T | undefined {
    const bytes = readSmallFile(join(this.#folder, path), LIMITS.indexBytes);
    return bytes && decodeRegistryFile(kind, { bytes, shown: `${this.shown}/${path}` });
  }

  async #holds(path: string, { size, sha256 }: Content, deep: boolean): Promise<boolean> {
    const file = join(this.#folder, path);
    return follow(file)?.size === size && (!deep || (await hashFile(file, this.#session.signal)).sha256 === sha256);
  }

  #claiming<T>(key: string, what: string, work: (assertHeld: () => void) => Promise<T>): Promise<T> {
    if (!inspect(join(this.#folder, MARKER_PATH))) writeStored(MARKER, join(this.#folder, MARKER_PATH), {});
    const request = {
      folder: join(this.#folder, '.work', key),
      mode: 'exclusive',
      what,
      purpose: 'worldlock',
    } as const;
    return withClaims(this.#session, [request], work);
  }

  async #place<T>(path: string, fill: (file: string) => Promise<T>): Promise<T> {
    const [work, final] = [join(this.#folder, '.work'), join(this.#folder, path)];
    const stem = `${basename(path)}.`;
    for (const { name } of listFolder(work).filter((entry) => entry.isFile())) {
      // An archive is written under its claim, so an earlier attempt at this one is dead.
      const isDead =
        (name.startsWith(stem) && path.endsWith('.zip')) ||
        Date.now() - (inspect(join(work, name))?.mtimeMs ?? 0) > ABANDONED_MS;
      if (isDead) remove(join(work, name));
    }
    const temporary = join(work, stem + uniqueName());
    for (const folder of [work, dirname(final)]) makeFolder(folder);
    try {
      const result = await fill(temporary);
      rename(temporary, final);
      syncPath(dirname(final));
      return result;
    } finally {
      remove(temporary);
    }
  }
}
