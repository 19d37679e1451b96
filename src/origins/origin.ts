import type { Part } from '../archive/layout.js';
import type { UnpackOptions } from '../archive/unpack.js';
import type { FolderEntry } from '../disk/folder.js';
import type { Engine } from '../engines/engine.js';
import { stemOf } from '../model/files/kinds.js';
import type { PackageFiles } from '../model/files/package-files.js';
import type { Tree } from '../model/files/tree.js';
import type { Location } from '../model/location.js';
import { baseName } from '../model/names.js';
import { PLATFORMS } from '../model/platform.js';
import type { Finding } from '../model/results.js';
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
  readonly locked?: { readonly tree: string; readonly size: number; readonly archive?: { readonly size: number } };
  /** Files of its other versions. */
  readonly reusableFiles?: readonly ReusableFile[];
}

/** How to read an origin whole. */
export interface FetchOptions extends UnpackOptions, FetchHints {}

/** A folder or an archive on this machine. */
export interface OnDisk {
  readonly location: string;
  readonly shown: string;
  /** A folder's files and links, as far as they belong to the package. */
  readonly files?: readonly FolderEntry[];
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
  peek(hints?: FetchHints): Promise<PackageFiles | undefined>;
  /** As `peek`, without the sizes, where those cost more than the manifests do. */
  skim?(): Promise<PackageFiles | undefined>;
  /** What has to be said of its files before they are locked, as far as that depends on where they are. */
  findings?(): Promise<readonly Finding[]>;
  /** Whether it is still there, where its place can tell that for good. */
  exists?(): Promise<boolean>;
  /** Text that changes when the content does, if such can be had without reading it all. */
  stamp(): Promise<string | undefined>;
  /** The size of its archive, if it is one. */
  archiveSize(): Promise<number | undefined>;
  /** What it holds, where that cannot change and can be known without keeping its files, as from an index. */
  listing?(hints?: FetchHints): Promise<Fetched>;
  /** Set when, even without a listing or a digest, it can tell which files of another version it has too. */
  readonly borrows?: boolean;
  /** Set when `listing` and reading single files cost far less than `fetch`. */
  readonly hasIndex?: boolean;
  /** Its folder or archive on this machine, with the files that git would have to carry. */
  onDisk?(): Promise<OnDisk>;
  /** What `fetch` would cost, where that can be less than all of it. */
  estimate?(known: FetchHints): Promise<Estimate | undefined>;
  fetch(options: FetchOptions): Promise<Fetched>;
}

/** The stem of the package in an archive or a lone file of this name. */
export function stemFor(name: string, { from, lone }: Part): string {
  if (lone !== undefined) return name.replace(/(?<=.)\..*/, '');
  return from === undefined || from === '.' ? stemOf(name) : baseName(from);
}

/** The part of an archive that is one engine's package. */
export interface EnginePart extends Part {
  /** Tells it from the other parts of the archive. */
  readonly id: string;
}

/** Where an engine's package is in a file of some name. Without an engine, or for one that has no manifests, it is not looked for. */
export function partFor(
  { from, unpack }: Pick<Location, 'from' | 'unpack'>,
  engine: Engine | undefined,
  name: string,
): EnginePart {
  if (from !== undefined) return { from, id: `from ${from}` };
  if (!(unpack ?? !engine?.reading.isLoneFile?.(name))) return { lone: name.normalize('NFC'), id: `lone ${name}` };
  if (engine?.reading.takesAnything) return { from: '.', id: 'from .' };
  if (!engine || engine.reading.holdsModel) return { id: 'whole' };
  const programs = PLATFORMS.map((platform) => engine.resolving.runtime?.executable(platform));
  return { id: engine.name, marks: (name) => engine.reading.marksPackage(name) || programs.includes(name) };
}
