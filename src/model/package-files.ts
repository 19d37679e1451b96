import { posix } from 'node:path';
import { WorldlockError } from './errors.js';
import { LIMITS } from './limits.js';
import { formatBytes } from './words.js';

/** Read access to a package, be it a folder, an archive here or on a server, or a tree in the store. */
export interface PackageFiles {
  /** Where the package is, for messages. */
  readonly origin: string;
  /** The name of its folder or archive, without an ending. */
  readonly stem: string;
  /** The size of each file by path. */
  readonly sizes: ReadonlyMap<string, number>;
  /** The content of a small file that `sizes` lists. */
  read(path: string): Promise<Buffer>;
}

/** Builds `PackageFiles` whose reads follow links inside the package and are held to the limit for manifests. */
export function packageFiles<T extends { readonly path: string; readonly size: number; readonly link?: string }>(
  origin: string,
  stem: string,
  entries: readonly T[],
  read: (entry: T) => Promise<Buffer>,
): PackageFiles {
  const byPath = new Map(entries.map((entry) => [entry.path, entry]));
  return {
    origin,
    stem,
    sizes: new Map(entries.map((entry) => [entry.path, entry.size])),
    async read(path: string): Promise<Buffer> {
      let entry = byPath.get(path);
      for (let hops = 0; entry?.link !== undefined; hops++) {
        entry = hops < 40 ? byPath.get(posix.join(posix.dirname(entry.path), entry.link)) : undefined;
      }
      if (!entry) {
        throw new WorldlockError('package-invalid', `${origin}/${path} is a link to no file of the package`, {
          hint: 'put the file itself in its place',
        });
      }
      assertSmall(`${origin}/${path}`, entry.size, LIMITS.manifestBytes);
      return read(entry);
    },
  };
}

/** Refuses input that is past its limit. */
export function assertSmall(what: string, size: number, limit: number): void {
  if (size <= limit) return;
  throw new WorldlockError('limit-exceeded', `${what} is larger than the limit of ${formatBytes(limit)}`, {
    hint: 'check that it is the right file; docs/limits.md lists the limits',
  });
}

/** The name of a folder or archive without its ending. */
export function stemOf(name: string): string {
  return name.replace(/\.(?:zip|jar|tar|tar\.gz|tgz)$/i, '');
}
