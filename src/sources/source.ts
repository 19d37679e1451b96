import type { Manifest } from '../engines/format.js';
import type { Platform } from '../model/platform.js';
import { newestFirst } from '../model/version.js';
import type { Origin } from '../origins/origin.js';

/** Where a lock says that a build comes from. It has a `url` or a `path`. */
export interface LockedLocation {
  readonly url?: string;
  /** The archive's index, where `url` does not lead to it. An archive in parts is found through it. */
  readonly index?: string;
  /** The commit of the source's repository. `path` is then from the top of that. */
  readonly commit?: string;
  /** Below the package's source, or else beside the lock. */
  readonly path?: string;
  /** The folder in that archive or folder that is the package. */
  readonly from?: string;
  /** Whether it is an archive, where its name does not decide that. */
  readonly unpack?: boolean;
}

/** One version of a package for one platform. */
export interface Build {
  readonly origin: Origin;
  readonly location: LockedLocation;
  readonly manifest: Manifest;
  /** Other origins that claim to be this build. They must hold the same files. */
  readonly twins?: readonly Origin[];
}

/** One version of a package that a source has. */
export interface Offer {
  readonly version: string;
  readonly title?: string;
  /** The one engine version that a backend offers it for. */
  readonly offeredFor?: string;
  /** The commit that it is from. */
  readonly commit?: string;
  /** Its build for a platform, or a clause that says why there is none. */
  build(platform: Platform): Promise<Build | { readonly missing: string }>;
}

/** One package in a source, as people look for it. */
export type Listed = Pick<Manifest, 'name' | 'title' | 'worlds'> & {
  readonly versions: readonly string[];
  /** That of the newest version. */
  readonly commit?: string;
};

/** The entry for a package, given the manifests of its builds. */
export function listedFrom(name: string, manifests: readonly Pick<Manifest, 'version' | 'title' | 'worlds'>[]): Listed {
  const sorted = manifests.toSorted((a, b) => newestFirst(a.version, b.version));
  return {
    name,
    title: sorted[0]?.title,
    versions: [...new Set(sorted.map((one) => one.version))],
    worlds: sorted[0]?.worlds ?? [],
  };
}

/** A source of packages, for one engine. */
export interface Source {
  /** Whether each engine version has packages of its own, so that looking at one more costs requests. */
  readonly perEngineVersion?: boolean;
  /** The names that it has for any of these engine versions. */
  names(engineVersions: readonly string[]): Promise<string[]>;
  /** Whether a name is among those, where that takes less than listing them all. */
  has?(name: string): Promise<boolean>;
  offers(name: string, engineVersions: readonly string[], platforms: readonly Platform[]): Promise<Offer[]>;
  /** What it has for the first of these engine versions that it serves. For a `search`, no archive is downloaded, and what does not match may be left out. */
  browse(engineVersions: readonly string[], platform: Platform, search?: { readonly text: string }): Promise<Listed[]>;
  /** The engine versions that it has something for, where it can tell. */
  engineVersions?(): Promise<string[]>;
  /** What it offered at a commit that a lock holds, with the version for a package that states none. */
  at?(commit: string, version: string): Source;
  /** Why a name may be missing that ought to be there, such as a manifest that cannot be read. */
  doubts(): string[];
}
