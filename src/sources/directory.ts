/** A tree of folders in which a source looks for packages: on disk, or in a commit. */

import type { Manifest } from '../engines/format.js';
import type { WorldlockError } from '../model/errors.js';
import { stemOf } from '../model/files/kinds.js';
import type { PackageFiles } from '../model/files/package-files.js';
import { isIgnored } from '../model/names.js';
import type { Build } from './source.js';

/** A file or folder in a directory. */
export interface DirectoryEntry {
  readonly name: string;
  /** Set for a folder. Two folders with one id hold the same, as when one is a link to the other. */
  readonly folderId?: string;
}

/** Paths start at its top, which is `.`, and have `/`. */
export interface Directory {
  /** The version of a package that states none. */
  readonly version?: string;
  /** The `folderId` of its top. */
  readonly id: string;
  list(path: string): Promise<DirectoryEntry[]>;
  /** The names in a folder, where they can be had without a request of its own, and else none. */
  peek(path: string): Promise<string[]>;
  /** The package in a folder or archive, as far as it takes to read its manifests. Sizes may be missing. */
  files(path: string): Promise<PackageFiles>;
  /** As `files`, for a folder with the packages that are nested in it. */
  allFiles(path: string): Promise<PackageFiles>;
  /** The build at a path. */
  build(path: string, manifest: Manifest): Promise<Build>;
  /** Says that the files of such names will be read, at most this many folders down, so that they can come together. */
  expect?(isNeeded: (name: string) => boolean, depth: number): Promise<void>;
  /** Says that something in it cannot be read. */
  readonly warn: (error: WorldlockError) => void;
}

/** The entries of a folder that may be or hold packages. */
export async function visibleEntries(directory: Directory, path: string): Promise<DirectoryEntry[]> {
  return (await directory.list(path)).filter(({ name }) => !name.startsWith('.') && !isIgnored(name));
}

/** Whether an entry is named like an archive. */
export function isArchive({ name, folderId }: DirectoryEntry): boolean {
  return folderId === undefined && stemOf(name) !== name;
}
