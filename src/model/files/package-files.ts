import { createHash } from 'node:crypto';
import { posix } from 'node:path';
import { keyedBy } from '../../collections/order.js';
import type { Span } from '../../collections/spans.js';
import { errorAt, WorldlockError } from '../errors.js';
import { LIMITS } from '../limits.js';
import type { Finding } from '../results.js';
import { formatBytes } from '../words.js';
import type { Tree, TreeEntry } from './tree.js';

/** Read access to a package, be it a folder, an archive here or on a server, or a tree in the store. */
export interface PackageFiles {
  /** Where the package is, for messages. */
  readonly origin: string;
  /** The name of its folder or archive, without an ending. */
  readonly stem: string;
  /** The innermost folder that wrapped it in its archive, if one did. */
  readonly wrapper?: string;
  /** What has to be said of how its archive was read. */
  readonly findings?: readonly Finding[];
  /** The size of each file by path. */
  readonly sizes: ReadonlyMap<string, number>;
  /** A file's CRC-32, where that is known without reading it. */
  crc32?(path: string): number | undefined;
  /** Likewise its SHA-256. */
  sha256?(path: string): string | undefined;
  /** A link's target; undefined for a file. */
  linkAt?(path: string): string | undefined;
  /** Where a file is, for messages. */
  shown(path: string): string;
  /** The content of a small file that `sizes` lists. */
  read(path: string): Promise<Buffer>;
  /** The first `HEAD_BYTES` of a file of any size that `sizes` lists, unless that would take a download. */
  head(path: string): Promise<Buffer | undefined>;
  /** The SHA-1 of a file of any size that `sizes` lists. */
  sha1(path: string): Promise<string>;
  /** For a file of an overlay, the package's own at its path, or no bytes where it has none. Undefined for other files. */
  beneath?(path: string): Promise<Buffer | undefined>;
  /** The files of another folder, by its path from this one. Only an unpacked package has this. */
  nearby?(path: string): Promise<PackageFiles | undefined>;
}

/** Enough of a file to tell its format. */
export const HEAD_BYTES = 128;

/** Passes an entry's content on in blocks, each valid only during the call. It may stop at the end of `span`. */
export type Streamer<T> = (entry: T, take: (block: Uint8Array) => void, span?: Span) => Promise<void>;

type Entry = Omit<TreeEntry, 'sha256'> & { readonly sha256?: string; readonly wrapper?: string };

/** Builds `PackageFiles` whose reads follow links inside the package and are held to the limit for manifests. */
export function packageFiles<T extends Entry>(
  origin: string,
  stem: string,
  entries: readonly T[],
  stream: Streamer<T>,
): PackageFiles {
  const byPath = keyedBy(entries, ({ path }) => path);
  const sizes = new Map<string, number>();
  for (const { path, size } of entries) sizes.set(path, size);
  const isLone = entries.length === 1 && origin.replace(/^.*[\\/]/, '') === entries[0]?.path;
  const shown = (path: string): string => (isLone ? origin : `${origin}/${path}`);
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
    wrapper: entries[0]?.wrapper,
    sizes,
    shown,
    crc32: (path) => byPath.get(path)?.crc32,
    sha256: (path) => byPath.get(path)?.sha256,
    linkAt: (path) => byPath.get(path)?.link,
    async head(path: string): Promise<Buffer> {
      let head = Buffer.alloc(0);
      const take = (block: Uint8Array): void => {
        if (head.length < HEAD_BYTES) head = Buffer.concat([head, block.subarray(0, HEAD_BYTES - head.length)]);
      };
      await stream(fileAt(path), take, { start: 0, end: HEAD_BYTES });
      return head;
    },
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

/** Whether a file is in one of the common formats of manifests. */
export function isDataFile(path: string): boolean {
  return /\.(?:json|ya?ml|toml|xml|csv)$/i.test(path);
}

/** Whether a file may be one that an engine's format reads, so that it is worth having at hand. */
export function mayBeManifest(path: string): boolean {
  return isDataFile(path) || /\.(?:sdf|world|config|pbtxt|mtl)$/i.test(path);
}

/** A package's files, all of which have been hashed. */
export type HashedFiles = PackageFiles & { readonly tree: Tree };

/** Files that are read from others when reading them fails. `instead` gets the error, and may throw it. */
export function withFallback(files: PackageFiles, instead: (error: unknown) => Promise<PackageFiles>): PackageFiles {
  const either =
    <T>(read: (from: PackageFiles, path: string) => Promise<T>) =>
    (path: string): Promise<T> =>
      read(files, path).catch(async (error: unknown) => {
        const others = await instead(error);
        return others.sizes.has(path) ? read(others, path) : Promise.reject(error);
      });
  return {
    ...files,
    read: either((from, path) => from.read(path)),
    head: either((from, path) => from.head(path)),
    sha1: either((from, path) => from.sha1(path)),
  };
}
