import type { PackageFiles } from '../model/package-files.js';
import type { Tree } from '../model/tree.js';
import type { Estimate, Holding } from '../store/holdings.js';
import type { Seen } from '../store/store.js';
import type { Unpacking } from '../transfer/unpack.js';

/** What was read from an origin. */
export interface Taken {
  readonly tree: Tree;
  /** Absent for a folder, and when the archive was not read whole. */
  readonly archive?: Seen['archive'];
  readonly downloaded?: number;
}

/** What is known of a build before it is read. */
export interface Foreknowledge {
  /** Its lock entry. With that to prove the result, an origin may guess which files are at hand. */
  readonly locked?: { readonly tree: string; readonly archive?: { readonly size: number } };
  /** Files of its other versions. */
  readonly holdings?: readonly Holding[];
}

/** How to read an origin whole. */
export interface Taking extends Unpacking, Foreknowledge {}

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
  glance(): Promise<PackageFiles | undefined>;
  /** Text that changes when the content does, if such can be had without reading it all. */
  stamp(): Promise<string | undefined>;
  /** The size of its archive, if it is one. */
  archiveSize(): Promise<number | undefined>;
  /** What it holds, where an index says so. */
  listing?(): Promise<Taken>;
  /** What `take` would cost, where that can be less than all of it. */
  estimate?(known: Foreknowledge): Promise<Estimate | undefined>;
  take(taking: Taking): Promise<Taken>;
}
