import type { Manifest } from '../engines/engine.js';
import type { Platform } from '../model/platform.js';
import type { Origin } from './origin.js';

/** Where a lock says that a build comes from: a URL, or a path below its source or beside the lock. */
export type Whence = { readonly url: string } | { readonly path: string };

/** One version of a package for one platform. */
export interface Build {
  readonly origin: Origin;
  readonly whence: Whence;
  readonly manifest: Manifest;
  /** Other origins that claim to be this build. They must hold the same files. */
  readonly twins?: readonly Origin[];
}

/** One version of a package that a source has. */
export interface Offer {
  readonly version: string;
  /** The one engine version that a backend offers it for. */
  readonly offeredFor?: string;
  /** Its build for a platform, or a clause that says why there is none. */
  build(platform: Platform): Promise<Build | { readonly missing: string }>;
}

/** A source of packages, for one engine. */
export interface Source {
  /** Whether each engine version has packages of its own, so that looking at one more costs requests. */
  readonly perEngineVersion: boolean;
  /** The names that it has for any of these engine versions. */
  names(engineVersions: readonly string[]): Promise<string[]>;
  offers(name: string, engineVersions: readonly string[], platforms: readonly Platform[]): Promise<Offer[]>;
  /** Why a name may be missing that ought to be there, such as a manifest that cannot be read. */
  doubts(): string[];
}
