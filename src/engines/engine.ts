import type { Place } from '../model/errors.js';
import type { Host } from '../model/host.js';
import type { PackageFiles } from '../model/package-files.js';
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
  /** What no other package of the engine may also have, each as `<kind> <name>`. */
  readonly provides: readonly string[];
  /** Files that the engine starts, whatever their first bytes. */
  readonly executables: readonly string[];
  /** The worlds in it, for people who search. */
  readonly worlds: readonly string[];
  /** The folders that it names for packages that it requires, from its own, by package name. */
  readonly neighbours?: ReadonlyMap<string, string>;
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
  readonly members: ReadonlyMap<string, Pick<Manifest, 'provides' | 'links'>>;
  files(name: string): Promise<PackageFiles | undefined>;
}

/** What is in a package, by kind and then by name, as plain data. Plans compare two of these. */
export type Outline = Readonly<Record<string, Readonly<Record<string, unknown>>>>;

/** The part of an engine that reads packages. It brings parsers with it, so it is loaded on demand. */
export interface PackageFormat {
  /** Reads a package's own manifest. Undefined when this is no package of the engine; throws when it is a broken one. */
  readManifest(files: PackageFiles): Promise<NativeManifest | undefined>;
  /** Reports all that is wrong with a package. An error is what would stop the real engine. */
  check(files: PackageFiles, findings: Findings, siblings: SiblingPackages): Promise<void>;
  outline(files: PackageFiles): Promise<Outline>;
  /** What a difference between two outlines can do, where that is not the usual. */
  impactOf?(difference: Omit<Difference, 'impact'>): Difference['impact'] | undefined;
  assets?(files: PackageFiles): Promise<Asset[]>;
  /** The folders inside a package that are other packages. */
  nestedPackages?(files: PackageFiles): Promise<string[]>;
  /** The files that are installed with other content than they were shipped with. */
  transform?(files: PackageFiles, links: Manifest['links']): Promise<ReadonlyMap<string, Buffer>>;
  readonly editable?: EditableFormat;
}

/** The engine's own program, where worldlock installs that too. It is locked as a package of this name. */
export interface Runtime {
  readonly name: string;
  /** What its objects in a bucket start with. */
  readonly prefix: string;
  /** The build that an object in a bucket is, if it is one. */
  identify(object: string): { readonly version: string; readonly platform: Platform } | undefined;
  executable(platform: Platform): string;
}

/** The part of a manifest that the engine's own files give. `worldlock.yaml` fills the gaps. */
export type NativeManifest = Partial<Manifest>;

/** Why a file inside an installed package may differ from the lock without being drift. */
export type FileRole =
  /** Users edit it, and upgrades merge it. */
  | 'editable'
  /** Users add it, and it changes results. */
  | 'custom'
  /** The engine writes it, and it stays valid across upgrades. */
  | 'output'
  /** The engine derives it from the package, so it goes stale when the content changes. */
  | 'cache';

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
  layOver(shipped: Buffer, overlay: Buffer): Buffer;
  /** The differences that change results, in one canonical form; none when the engine would read both alike. */
  edits(installed: Buffer, current: Buffer): string[];
  merge(input: MergeInput): Merged;
}

/** Where a download server keeps things, as paths below its base. */
export interface BackendLayout {
  index(engineVersion: string): string;
  /** The one build of a package, which the server may overwrite. */
  archive(engineVersion: string, name: string, platform: Platform): string;
  /** A build that is listed with its version. */
  versionedArchive?(engineVersion: string, name: string, platform: Platform, version: string): string;
}

/** Everything that worldlock knows about one simulator. No code outside `engines/` knows an engine's name. */
export interface Engine {
  /** As environment files spell it. */
  readonly name: string;
  /** As its makers spell it. */
  readonly title: string;
  /** Known releases, as URLs and folders spell them. None for an engine whose version is optional. */
  readonly releases: readonly string[];
  /** The version that a release stands for, where its spelling says otherwise. */
  readonly releaseMeanings?: ReadonlyMap<string, string>;
  /** The source that the name `official` stands for. */
  readonly official?: { readonly type: 'backend' | 'bucket'; readonly url: string };
  readonly runtime?: Runtime;
  /** The layouts that a `backend` source may have, in the order in which to try them. */
  readonly backendLayouts?: readonly BackendLayout[];
  /** Said once, when the engine's packages first reach a root. */
  readonly licenceNotice?: string;
  /** Said after each change to its packages. */
  readonly changeNotice?: string;

  /** The variable through which the engine finds its root. */
  readonly rootVariable?: string;
  /** The Python distribution that starts the engine, and whose version chooses its folder. */
  readonly pythonClient?: string;
  defaultRoot(host: Host): string;
  /** Set when the engine deletes folders that it does not know from its default root. */
  readonly prunesDefaultRoot?: boolean;
  /** Where a package goes, below the root. */
  packagePath(engineVersion: string, name: string): string;
  /** For an engine that finds things by file name: the folder that it searches, and what a file there provides. */
  readonly search?: {
    folder(engineVersion: string): string;
    provides(fileName: string): string | undefined;
  };
  /** The package and the file in it that an address of the engine's own stands for. */
  resolveAddress?(address: string): { readonly name: string; readonly path: string } | undefined;
  /** The platform whose builds a platform runs, where they differ. */
  buildPlatform?(platform: Platform): Platform;

  /** The file that marks a package's root, for messages. */
  readonly manifestName: string;
  /** Whether a file of this name may mark a package's root. */
  marksPackage(fileName: string): boolean;
  format(): Promise<PackageFormat>;
  /** For an engine whose packages are named by opaque ids: whether a name is one, and not a title. */
  isId?(name: string): boolean;
  /** Set when the engine comes with packages of its own, which others may need. */
  readonly hasBuiltIns?: boolean;
  /** Set when packages name the folders of others, so that a `path` package brings those with it. */
  readonly namesFolders?: boolean;
  /** Set when a change to one package can break or mend another, so that all are checked at each lock. */
  readonly checksTogether?: boolean;
  /** Folders at a package's top that build tools or the engine make, and are never installed. */
  readonly ignoredFolders?: readonly string[];
  /** The role of a file, or of a folder and all below it. `shipped` says whether the package has that file. */
  role(path: string, shipped: boolean): FileRole | undefined;
  /** The version of the rules by which shipped files become installed ones. It stands in locks. */
  readonly transformVersion: number;
}
