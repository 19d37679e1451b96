import type { UnpackOptions } from '../archive/unpack.js';
import type { PackageFiles } from '../model/package-files.js';
import type { Tree } from '../model/tree.js';
import type { Estimate, ReusableFile } from '../store/reusable.js';
import type { Seen } from '../store/store.js';

/** What was read from an origin. */
export interface Fetched {
  readonly tree: Tree;
  /** Absent for a folder, and when the archive was not read whole. */
  readonly archive?: Seen['archive'];
  readonly downloaded?: number;
}

/** What is known of a build before it is read. */
export interface FetchHints {
  /** Its lock entry. With that to prove the result, an origin may guess which files are at hand. */
  readonly locked?: { readonly tree: string; readonly archive?: { readonly size: number } };
  /** Files of its other versions. */
  readonly reusableFiles?: readonly ReusableFile[];
}

/** How to read an origin whole. */
export interface FetchOptions extends UnpackOptions, FetchHints {}

/** One place that holds one build of a package. */
export interface Origin {
  /** For messages; it has no secrets. */
  readonly shown: string;
  /** The name of its folder or archive, without an ending. */
  readonly stem: string;
  readonly isRemote: boolean;
  /** Its manifests, read as cheaply as the origin allows. */
  files(): Promise<PackageFiles>;
  /** As `files`, but undefined where that would take a whole download. */
  peek(): Promise<PackageFiles | undefined>;
  /** Text that changes when the content does, if such can be had without reading it all. */
  stamp(): Promise<string | undefined>;
  /** The size of its archive, if it is one. */
  archiveSize(): Promise<number | undefined>;
  /** What it holds, where an index says so. */
  listing?(): Promise<Fetched>;
  /** What `fetch` would cost, where that can be less than all of it. */
  estimate?(known: FetchHints): Promise<Estimate | undefined>;
  fetch(options: FetchOptions): Promise<Fetched>;
}
