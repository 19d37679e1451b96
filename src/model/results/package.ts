import type { Platform } from '../platform.js';

/** One thing that is wrong with a package. An error would stop the real engine. */
export interface Finding {
  readonly severity: 'error' | 'warning';
  /** A stable name for the kind of fault. */
  readonly rule: string;
  readonly file: string;
  readonly line: number | null;
  readonly column: number | null;
  readonly message: string;
  readonly hint: string;
}

/** What a package's manifests say that it is. */
export interface PackageSummary {
  readonly name: string;
  readonly title: string | null;
  readonly version: string;
  readonly platform: Platform | null;
  readonly engineRange: string;
  readonly requires: Readonly<Record<string, string>>;
  readonly tree: string;
  /** The names of what is in it, by kind. */
  readonly contents: Readonly<Record<string, readonly string[]>>;
}

/** The result of `validate`. */
export interface ValidateResult {
  /** True when no finding is an error. */
  readonly valid: boolean;
  readonly engine: string;
  readonly path: string;
  /** Null when its manifests cannot be read. */
  readonly package: PackageSummary | null;
  readonly findings: readonly Finding[];
}

/** One package that a source offers. */
export interface Offered {
  readonly label: string;
  readonly engine: string;
  readonly source: string;
  readonly name: string;
  readonly title: string | null;
  /** Newest first. Empty when only a download would tell. */
  readonly versions: readonly string[];
  /** Present when the newest version is from a git commit. */
  readonly commit?: string;
  /** Those of the newest version. */
  readonly worlds: readonly string[];
  readonly locked: string | null;
  /** An earlier source that has this name, and so supplies it. */
  readonly hiddenBy: string | null;
}

/** The result of `search`. */
export interface SearchResult {
  readonly packages: readonly Offered[];
}

/** The result of `locate`. */
export interface LocateResult {
  readonly path: string;
  readonly label: string;
  readonly engine: string;
  readonly engineVersion: string;
  readonly package: string;
}

/** One package in the dependency graph. */
export interface GraphPackage {
  readonly name: string;
  readonly title: string | null;
  /** Null for a package that comes with the engine. */
  readonly version: string | null;
  /** The environment's range; null when it is only needed by others. */
  readonly requested: string | null;
  readonly dependencies: readonly { readonly name: string; readonly range: string }[];
  /** For the chosen platform, as the lock has them. */
  readonly url: string | null;
  /** Present for a version that is from a git commit. */
  readonly commit?: string;
  readonly archiveSha256: string | null;
  readonly tree: string | null;
}

/** The result of `tree`. */
export interface TreeResult {
  readonly environment: string;
  readonly platform: Platform;
  readonly fingerprint: string;
  readonly engines: readonly {
    readonly label: string;
    readonly engine: string;
    readonly version: string;
    readonly packages: readonly GraphPackage[];
  }[];
}

/** The result of `publish`. */
export interface PublishResult {
  readonly registry: string;
  readonly engine: string;
  readonly name: string;
  readonly title: string | null;
  readonly version: string;
  /** Null when it runs on all. */
  readonly platform: Platform | null;
  readonly engineRange: string;
  readonly tree: string;
  /** Unpacked. */
  readonly size: number;
  readonly archive: { readonly size: number; readonly sha256: string };
  /** False when the registry had it already. */
  readonly added: boolean;
}

/** One build in a mirror. */
export interface Mirrored {
  readonly label: string;
  readonly engine: string;
  readonly name: string;
  readonly title: string | null;
  readonly version: string;
  readonly platforms: readonly Platform[];
  readonly tree: string;
  /** False when the mirror had all of it already. */
  readonly added: boolean;
  readonly writtenBytes: number;
}

/** The result of `mirror`. */
export interface MirrorResult {
  readonly environment: string;
  readonly registry: string;
  readonly packages: readonly Mirrored[];
  readonly writtenBytes: number;
}
