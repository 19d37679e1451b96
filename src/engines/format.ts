/** What an engine knows of the inside of its packages. */

import type { Place } from '../model/errors.js';
import type { PackageFiles } from '../model/files/package-files.js';
import type { Platform } from '../model/platform.js';
import type { Difference } from '../model/results.js';
import type { Findings } from './findings.js';

/** What a package says about itself. */
export interface Manifest {
  readonly name: string;
  readonly version: string;
  /** What people call it, where its name is an opaque id. */
  readonly title?: string;
  /** The platform that it was built for; absent when it runs on all. */
  readonly platform?: Platform;
  /** The engine versions that it works with. */
  readonly engineRange: string;
  /** Ranges by package name. */
  readonly requires: ReadonlyMap<string, string>;
  /** Where its files first name each of those. */
  readonly requiredAt?: ReadonlyMap<string, Place>;
  /** What no other package of the engine may also have, each as `<kind> <name>`. */
  readonly provides: readonly string[];
  /** Files that the engine starts, whatever their first bytes. */
  readonly executables: readonly string[];
  /** The worlds in it, for people who search. */
  readonly worlds: readonly string[];
  /** What the engine's transform must know that the package's files do not say. It stands in locks. */
  readonly links?: Readonly<Record<string, string>>;
  /** Set when it came with the engine, so that an installed copy is never ours to replace. */
  readonly builtIn?: boolean;
}

/** A file that belongs in a package but is fetched from elsewhere. */
export interface Asset {
  readonly path: string;
  /** In the order in which to try them. */
  readonly urls: readonly string[];
  readonly sha1?: string;
  /** Where the package lists it. */
  readonly place: Place;
}

/** The other packages that one is checked with. */
export interface SiblingPackages {
  /** Set in an environment, where what is not among them will not be there. */
  readonly isWhole: boolean;
  /** By name. The package that is being checked is one of them. */
  readonly members: ReadonlyMap<string, Pick<Manifest, 'provides' | 'links' | 'requires'>>;
  files(name: string): Promise<PackageFiles | undefined>;
}

/** What is in a package, by kind and then by name, as plain data. Plans compare two of these. */
export type Outline = Readonly<Record<string, Readonly<Record<string, unknown>>>>;

/** A difference whose impact is not known yet. */
export type Unrated = Omit<Difference, 'impact'>;

/** The part of an engine that reads packages. It brings parsers with it, so it is loaded on demand. */
export interface PackageFormat {
  /**
   * What a package's own files say of it; `worldlock.yaml` fills the gaps. Undefined when this is no package of the
   * engine; throws when it is a broken one. `version` is the one that its source gives it.
   */
  readManifest(files: PackageFiles, version?: string): Promise<Partial<Manifest> | undefined>;
  /** Reports all that is wrong with a package. An error is what would stop the real engine. */
  check(files: PackageFiles, findings: Findings, siblings: SiblingPackages): Promise<void>;
  /** Whether a change to other packages can break or mend one with these needs, so that it is checked again. */
  isAffectedByOthers?(requires: Manifest['requires']): boolean;
  outline(files: PackageFiles): Promise<Outline>;
  /** Whether the outline speaks for a file, so that plans need not list it. Default: for JSON, YAML, TOML, XML and CSV. */
  outlines?(path: string): boolean;
  /** The differences between two builds, where comparing their two outlines is not enough. */
  compare?(
    before: PackageFiles,
    after: PackageFiles,
    compare: (old: Outline, now: Outline) => Unrated[],
  ): Promise<Unrated[]>;
  /** What a difference between two outlines can do, where that is not the usual. */
  impactOf?(difference: Unrated): Difference['impact'] | undefined;
  assets?(files: PackageFiles): Promise<Asset[]>;
  /** The files that are installed with other content than they were shipped with. */
  transform?(files: PackageFiles, links: Manifest['links']): Promise<ReadonlyMap<string, Buffer>>;
  readonly editable?: EditableFormat;
}

/** The versions of an editable file that meet in an upgrade. */
export interface MergeInput {
  /** As it was installed, if that is known. */
  readonly base: Buffer | undefined;
  /** As the user left it. */
  readonly current: Buffer;
  /** As the lock now has it. */
  readonly next: Buffer;
  /** The overlay's own copy, if it has one. */
  readonly overlay: Buffer | undefined;
}

/** A merged file, with a sentence for each thing of the user's or the package's that is not in it. */
export interface Merged {
  readonly content: Buffer;
  readonly usersLosses: readonly string[];
  readonly packagesLosses: readonly string[];
}

/** How to combine the versions of a file whose role is `editable`. */
export interface EditableFormat {
  layOver(shipped: Buffer | undefined, overlay: Buffer): Buffer;
  /** What the first release made of the two, where that may differ. Its locks must go on installing. */
  layOverAsAtFirst?: EditableFormat['layOver'];
  /** The differences that change results, in one canonical form; none when the engine would read both alike. */
  edits(installed: Buffer, current: Buffer): string[];
  merge(input: MergeInput): Merged;
  /** An edited file without what the engine has written in it, which an overlay should not pin. */
  asOverlay?(current: Buffer): Buffer;
}
