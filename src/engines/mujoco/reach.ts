/** Finds the files that a model names: in its own package, or in one that will lie beside it. */

import { posix } from 'node:path';
import { cached } from '../../collections/tasks.js';
import { parseModelXml, type Tag } from '../../formats/tinyxml.js';
import { errorAt } from '../../model/errors.js';
import { isLfsPointer } from '../../model/files/lfs.js';
import type { PackageFiles } from '../../model/files/package-files.js';
import { baseName, folderOf, parentsOf } from '../../model/names.js';
import type { SiblingPackages } from '../format.js';

/** What is at a path from a package's folder. */
export type Reached = { readonly path: string } & (
  | { readonly is: 'file'; readonly files: PackageFiles; readonly inner: string }
  /** `meant` is a file that differs only in letter case. */
  | { readonly is: 'missing'; readonly meant?: string }
  /** It is in a package that cannot be looked into from here. */
  | { readonly is: 'unseen'; readonly owner: string }
  /** It is in no package's folder. */
  | { readonly is: 'outside' | 'absolute' }
);

/** Whether the loader takes a path as it is. */
function isAbsolutePath(path: string): boolean {
  return /^[\\/]|^[A-Za-z][\w+.-]*:[\\/]/.test(path);
}

/** Joins paths as the loader does: `\` is a separator, and `..` is removed as text. */
export function joinPaths(...parts: readonly string[]): string {
  const from = Math.max(0, parts.findLastIndex(isAbsolutePath));
  return posix
    .join('.', ...parts.slice(from).map((part) => part.normalize('NFC').replaceAll('\\', '/')))
    .replace(/^(?!\/)/, /^[\\/]/.test(parts[from] ?? '') ? '/' : '');
}

/** The package beside this one that a path leads into, if it does. */
export function ownerOfPath(path: string): string | undefined {
  return /^\.\.\/(?!\.\.\/)([^/]+)\/./.exec(path)?.[1];
}

/** A path in a package with the links among its folders followed. */
function throughLinks(files: PackageFiles, path: string): string {
  let reached = path;
  for (let hops = 0; hops < 40; hops++) {
    const link = [...parentsOf(reached), reached].find((one) => files.linkAt?.(one) !== undefined);
    if (link === undefined) break;
    reached = posix.join(folderOf(link), files.linkAt?.(link) ?? '', reached.slice(link.length));
  }
  return reached;
}

function lookIn(files: PackageFiles, path: string, given: string): Reached {
  const inner = throughLinks(files, given);
  if (files.sizes.has(inner)) return { is: 'file', path, files, inner };
  return {
    is: 'missing',
    path,
    meant: [...files.sizes.keys()].find(
      (one) => one.length === inner.length && one.toLowerCase() === inner.toLowerCase(),
    ),
  };
}

/** One package, with as much of those beside it as can be seen. */
export class Reach {
  readonly files: PackageFiles;
  readonly #siblings: SiblingPackages | undefined;
  readonly #folders = new Map<string, Promise<PackageFiles | undefined>>();
  readonly #parsed = new Map<string, Promise<Tag>>();

  /** Without `siblings`, nothing outside the package is looked at. */
  constructor(files: PackageFiles, siblings?: SiblingPackages) {
    this.files = files;
    this.#siblings = siblings;
  }

  async find(given: string): Promise<Reached> {
    if (isAbsolutePath(given)) return { is: 'absolute', path: given };
    const owner = ownerOfPath(given);
    const inner = owner === undefined ? given : given.slice(`../${owner}/`.length);
    if (owner === undefined && /^\.\.(?:\/|$)/.test(given)) return { is: 'outside', path: given };
    if (owner === undefined || owner === (this.files.wrapper ?? this.files.stem))
      return lookIn(this.files, inner, inner);
    const unseen = { is: 'unseen', path: given, owner } as const;
    if (this.#siblings?.isWhole) {
      const files = await this.#siblings.files(owner);
      return files ? lookIn(files, given, inner) : unseen;
    }
    if (!this.#siblings || !(await this.#folder(`../${owner}`))) return unseen;
    const folder = await this.#folder(posix.dirname(given));
    return folder ? lookIn(folder, given, baseName(given)) : { is: 'missing', path: given };
  }

  /** The root element of a file that was found. */
  parse({ path, files, inner }: Reached & { is: 'file' }): Promise<Tag> {
    return cached(this.#parsed, path, async () => {
      const bytes = await files.read(inner);
      if (isLfsPointer(bytes))
        throw errorAt(
          'package-invalid',
          { file: files.shown(inner) },
          'this is a Git LFS pointer, not the file',
          'run `git lfs pull`',
        );
      return parseModelXml('MuJoCo', bytes, path, files.shown(inner));
    });
  }

  #folder(path: string): Promise<PackageFiles | undefined> {
    return cached(this.#folders, path, async () => this.files.nearby?.(path));
  }
}
