import type { PackageFiles } from '../model/files/package-files.js';
import type { Host } from '../model/host.js';
import type { Platform } from '../model/platform.js';
import type { Manifest, PackageFormat } from './format.js';

/** The engine's own program, where worldlock installs that too. It is locked as a package of this name. */
export interface Runtime {
  readonly name: string;
  /** What its objects in a bucket start with. */
  readonly prefix: string;
  /** The build that an object in a bucket is, if it is one. */
  identify(object: string): { readonly version: string; readonly platform: Platform } | undefined;
  executable(platform: Platform): string;
}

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

/** Where a download server keeps things, as paths below its base. */
export interface BackendLayout {
  index(engineVersion: string): string;
  /** The one build of a package, which the server may overwrite. */
  archive(engineVersion: string, name: string, platform: Platform): string;
  /** A build that is listed with its version. */
  versionedArchive?(engineVersion: string, name: string, platform: Platform, version: string): string;
}

/** An entry under `sources`, as an environment file would write it. */
export type WrittenSource = { readonly type: string } & Readonly<Record<string, string>>;

/** What choosing versions needs to know. */
export interface EngineResolving {
  /** Known releases, as URLs and folders spell them. None for an engine whose version is optional. */
  readonly releases: readonly string[];
  /** The version that a release stands for, where its spelling says otherwise. */
  readonly releaseMeanings?: ReadonlyMap<string, string>;
  /** The source that the name `official` stands for. */
  readonly official?: WrittenSource;
  /** The sources that `init` lists for it, by name, when it is given none. */
  readonly starters?: Readonly<Record<string, WrittenSource>>;
  readonly runtime?: Runtime;
  /** The layouts that its download servers may have, in the order in which to try them. */
  readonly backendLayouts?: readonly BackendLayout[];
  /** The platform whose builds a platform runs, where they differ. */
  buildPlatform?(platform: Platform): Platform;
  /** For an engine whose packages are named by opaque ids: whether a name is one, and not a title. */
  isId?(name: string): boolean;
  /** Whether a package's name may start with its owner's, as in `owner/name`. */
  readonly hasOwners?: boolean;
  /** Whether packages that need each other in this circle can be loaded all the same. Default: no. */
  allowsCycle?(names: readonly string[]): boolean;
  /** What else to try when a package needs one that no source has. */
  hintForMissing?(name: string, linkedPaths: readonly string[]): string;
}

/** What finding and reading packages needs to know. */
export interface EngineReading {
  /** The file that marks a package's root, for messages. */
  readonly manifestName: string;
  /** Whether a file of this name may mark a package's root. */
  marksPackage(fileName: string): boolean;
  format(): Promise<PackageFormat>;
  /**
   * For an engine whose packages have no manifest, and are named as their folders: whether some files hold a model, at
   * any depth. A source then offers its top-level folders.
   */
  holdsModel?(files: PackageFiles): Promise<boolean>;
  /** For such an engine: set when a source offers the folders with a marker, and the lone files, at any depth. */
  readonly liesAtAnyDepth?: boolean;
  /** Set when anything is a package, as it is: no wrapping folder is left out, and no package is guessed to be this engine's. */
  readonly takesAnything?: boolean;
  /** Whether a file of this name is a package by itself, and no archive. */
  isLoneFile?(fileName: string): boolean;
  /** Folders at a package's top that build tools or the engine make, and are never installed. */
  readonly ignoredFolders?: readonly string[];
  /** The folders inside a package that are other packages. */
  nestedPackages?(files: PackageFiles): Promise<string[]>;
  /** The folders that a package names for those that it needs, by package name. A `path` package brings them along. */
  neighbours?(files: PackageFiles): Promise<ReadonlyMap<string, string>>;
  /** For an engine whose needs are found in a package's content: those that an overlay's files add. */
  overlayNeeds?(files: PackageFiles): Promise<Manifest['requires']>;
}

/** What a package's place may depend on. Only the first two are known of a package that is not in a lock. */
export interface PathSubject {
  readonly engineVersion: string;
  readonly name: string;
  readonly version?: string;
  readonly links?: Manifest['links'];
  /** The folder that its entry gives. */
  readonly into?: string;
}

/** The key of `links` that says where a package itself goes. */
export const OWN_PLACE = '.';

/** A folder that holds a package, with what its place says of it. */
export interface InstalledFolder extends Pick<PathSubject, 'name' | 'version' | 'links'> {
  readonly folder: string;
  readonly isOnlyIfNeeded?: boolean;
}

/** What putting packages on a machine needs to know. */
export interface EnginePlacing {
  /** The variable that chooses its root. */
  readonly rootVariable?: string;
  /** Whether the folder that this variable names is the user's own, and so cannot be the root. */
  isUsersOwn?(folder: string): boolean;
  /** Without this, each entry has a root of its own, which it gives with `root` or `variable`. */
  defaultRoot?(host: Host): string;
  /** Set when a package owns its files and not its folder, so that packages may nest or share one. They take `into`. */
  readonly sharesFolders?: boolean;
  /** The root from which the engine deletes folders that it does not know, if there is one. */
  prunedRoot?(host: Host): string;
  /** Where a package goes, below the root. */
  packagePath(subject: PathSubject): string;
  /**
   * Set when `links` say where packages go: the key `OWN_PLACE` for the package itself, and each other key a place at which
   * it looks for the package of that value. A copy is installed at each.
   */
  readonly placesByLinks?: boolean;
  /** The other folders below a root that the engine would load in place of the one at a path. */
  rivals?(root: string, path: string): string[];
  /** Folders that a root must have, though they may be empty. */
  readonly folders?: readonly string[];
  /** What has been installed by other means, where a search of the root would not tell. With a host, also outside it. */
  installed?(root: string, host: Host | undefined): Promise<InstalledFolder[]>;
  /** For an engine that finds things by file name: the folder that it searches, and what a file there provides. */
  readonly search?: {
    folder(engineVersion: string): string;
    provides(fileName: string): string | undefined;
  };
  /** The role of a file, or of a folder and all below it. `shipped` says whether the package has that file. */
  role(path: string, shipped: boolean): FileRole | undefined;
  /** The version of the rules by which shipped files become installed ones. It stands in locks. */
  readonly transformVersion: number;
  /** What to tell the user when its first packages have reached a root, or after any change to them. */
  notice?(event: 'arrived' | 'changed'): string | undefined;
}

/** What a job needs to find its packages. */
export interface EngineRunning {
  /** The variables that lead the engine to a root. */
  variables?(root: string): Readonly<Record<string, string>>;
  /** The variables that are lists of folders, given the paths of a root's packages. These go before what they hold. */
  searchPaths?(root: string, packagePaths: readonly string[]): Readonly<Record<string, readonly string[]>>;
  /** The package and the file in it that an address of the engine's own stands for. */
  resolveAddress?(address: string): { readonly name: string; readonly path: string } | undefined;
  /** The Python distribution that starts the engine, and what follows when its version is not the locked one. */
  readonly pythonClient?: { readonly name: string; readonly consequence: string };
}

/** Everything that worldlock knows about one simulator, by the step that uses it. */
export interface Engine {
  /** As environment files spell it. */
  readonly name: string;
  /** As its makers spell it. */
  readonly title: string;
  readonly resolving: EngineResolving;
  readonly reading: EngineReading;
  readonly placing: EnginePlacing;
  readonly running: EngineRunning;
}

/** Whether a package name stands for the engine's own program. */
export function isRuntime(engine: Engine, name: string): boolean {
  return engine.resolving.runtime?.name === name;
}

/** The sources that a new entry for an engine starts with, each tied to that engine. */
export function starterSources({ name, resolving }: Engine): [string, WrittenSource][] {
  return Object.entries(resolving.starters ?? {}).map(([source, written]) => [source, { ...written, engine: name }]);
}

/** The places at which some packages look for others, each with that other's name. */
export function linksToOthers(
  { placing }: Engine,
  packages: readonly (Pick<Manifest, 'links'> | undefined)[],
): [path: string, name: string][] {
  return placing.placesByLinks
    ? packages.flatMap((one) => Object.entries(one?.links ?? {})).filter(([path]) => path !== OWN_PLACE)
    : [];
}
