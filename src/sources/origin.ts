import type { ContentSink } from '../disk/sink.js';
import type { PackageFiles } from '../model/package-files.js';
import type { Tree } from '../model/tree.js';
import type { Seen } from '../store/store.js';

/** A package's bytes: a folder or archive on disk, or an archive at a URL. */
export interface Location {
  readonly kind: 'path' | 'url';
  readonly target: string;
}

/** What was read from an origin. */
export interface Taken {
  readonly tree: Tree;
  readonly archive?: Seen['archive'];
}

/** How to read an origin whole. */
export interface Taking {
  readonly sink: ContentSink;
  /** Names the package in progress events. */
  readonly subject: string;
  /** Told how many unpacked bytes are about to be written; throws to refuse them. */
  admit(bytes: number): void;
}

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
  take(taking: Taking): Promise<Taken>;
}
