import { createHash } from 'node:crypto';
import { posix } from 'node:path';
import { errorAt, WorldlockError } from './errors.js';
import { LIMITS } from './limits.js';
import type { Tree } from './tree.js';
import { formatBytes } from './words.js';

/** Read access to a package, be it a folder, an archive here or on a server, or a tree in the store. */
export interface PackageFiles {
  /** Where the package is, for messages. */
  readonly origin: string;
  /** The name of its folder or archive, without an ending. */
  readonly stem: string;
  /** The size of each file by path. */
  readonly sizes: ReadonlyMap<string, number>;
  /** A file's CRC-32, where that is known without reading it. */
  crc32?(path: string): number | undefined;
  /** Where a file is, for messages. */
  shown(path: string): string;
  /** The content of a small file that `sizes` lists. */
  read(path: string): Promise<Buffer>;
  /** The SHA-1 of a file of any size that `sizes` lists. */
  sha1(path: string): Promise<string>;
  /** The files of another folder, by its path from this one. Only an unpacked package on this machine has this. */
  nearby?(path: string): Promise<PackageFiles | undefined>;
}

/** Passes an entry's content on in blocks, each valid only during the call. */
export type Streamer<T> = (entry: T, take: (block: Uint8Array) => void) => Promise<void>;

/** Builds `PackageFiles` whose reads follow links inside the package and are held to the limit for manifests. */
export function packageFiles<
  T extends { readonly path: string; readonly size: number; readonly link?: string; readonly crc32?: number },
>(origin: string, stem: string, entries: readonly T[], stream: Streamer<T>): PackageFiles {
  const byPath = new Map(entries.map((entry) => [entry.path, entry]));
  const shown = (path: string): string => `${origin}/${path}`;
  const fileAt = (path: string): T => {
    let entry = byPath.get(path);
    for (let hops = 0; entry?.link !== undefined; hops++) {
      entry = hops < 40 ? byPath.get(posix.join(posix.dirname(entry.path), entry.link)) : undefined;
    }
    if (entry) return entry;
    throw errorAt(
      'package-invalid',
      { file: shown(path) },
      'this is a link to no file of the package',
      'put the file itself in its place',
    );
  };
  return {
    origin,
    stem,
    sizes: new Map(entries.map((entry) => [entry.path, entry.size])),
    shown,
    crc32: (path) => byPath.get(path)?.crc32,
    async read(path: string): Promise<Buffer> {
      const entry = fileAt(path);
      assertSmall(shown(path), entry.size, LIMITS.manifestBytes);
      const blocks: Buffer[] = [];
      await stream(entry, (block) => blocks.push(Buffer.from(block)));
      return Buffer.concat(blocks);
    },
    async sha1(path: string): Promise<string> {
      const hash = createHash('sha1');
      await stream(fileAt(path), (block) => hash.update(block));
      return hash.digest('hex');
    },
  };
}

/** Refuses input that is past its limit. */
export function assertSmall(what: string, size: number, limit: number): void {
  if (size <= limit) return;
  throw new WorldlockError('limit-exceeded', `${what} is larger than the limit of ${formatBytes(limit)}`, {
    hint: 'check that it is the right file; docs/guarantees.md lists the limits',
  });
}

/** Whether a file may be one that an engine's format reads. */
export function mayBeManifest(path: string): boolean {
  return /\.(?:json|ya?ml|toml|xml|csv)$/i.test(path);
}

/** The name of a folder or archive without its ending. */
export function stemOf(name: string): string {
  return name.replace(/\.(?:zip|jar|tar|tar\.gz|tgz)$/i, '');
}

/** A package's files, all of which have been hashed. */
export type HashedFiles = PackageFiles & { readonly tree: Tree };
