import type { Host } from '../model/host.js';
import type { PackageFiles } from '../model/package-files.js';
import type { Platform } from '../model/platform.js';

/** What a package says about itself. */
export interface Manifest {
  readonly name: string;
  readonly version: string;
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
  /** Known releases, as URLs and folders spell them. */
  readonly releases: readonly string[];
  /** The version that a release stands for, where its spelling says otherwise. */
  readonly releaseMeanings?: ReadonlyMap<string, string>;
  /** The source that the name `official` stands for. */
  readonly official?: { readonly type: 'backend'; readonly url: string };
  /** The layouts that a `backend` source may have, in the order in which to try them. */
  readonly backendLayouts?: readonly BackendLayout[];
  /** Said once, when the engine's packages first reach a root. */
  readonly licenceNotice?: string;

  /** The variable through which the engine finds its root. */
  readonly rootVariable?: string;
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
  /** The platform whose builds a platform runs, where they differ. */
  buildPlatform?(platform: Platform): Platform;

  /** The file that marks a package's root, for messages. */
  readonly manifestName: string;
  /** Whether a file of this name may mark a package's root. */
  marksPackage(fileName: string): boolean;
  /** Reads a package's own manifest. Undefined when this is no package of the engine; throws when it is a broken one. */
  readManifest(files: PackageFiles): Promise<NativeManifest | undefined>;
  /** The role of a file, or of a folder and all below it. `shipped` says whether the package has that file. */
  role(path: string, shipped: boolean): FileRole | undefined;
  editableFormat?(): Promise<EditableFormat>;
  /** The version of the rules by which shipped files become installed ones. It stands in locks. */
  readonly transformVersion: number;
}
