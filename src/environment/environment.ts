import type { Engine } from '../engines/engine.js';
import type { Place } from '../model/errors.js';
import type { Address } from '../model/location.js';
import type { ByPlatform, Platform } from '../model/platform.js';
import type { SourceSpec } from '../sources/source-type.js';

/** A range that the user wrote, and where. */
export interface Requirement {
  readonly name: string;
  readonly range: string;
  readonly place: Place;
}

/** A package that the environment asks for by name. */
export interface PackageRequest extends Requirement {
  /** Its name as the file spells it, where that differs. */
  readonly key?: string;
  readonly source?: SourceSpec;
  /** Takes the place of the engine entry's sources. */
  readonly sources?: readonly SourceSpec[];
  /** Set when it is here only because a `path` package names its folder. */
  readonly isNeighbour?: boolean;
  /** Where the package is for each platform, when the file says so itself with `url` or `path`. */
  readonly inline?: ByPlatform<Address>;
  readonly requires: readonly Requirement[];
  readonly overlay?: Address;
  /** Its folder below the root, where that is not its name. */
  readonly into?: string;
}

/** One entry under `engines`. */
export interface EngineRequest {
  readonly label: string;
  readonly place: Place;
  readonly engine: Engine;
  readonly version: Requirement;
  /** In priority order. */
  readonly sources: readonly SourceSpec[];
  /** As typed: it is expanded on the machine that applies. */
  readonly root?: { readonly text: string; readonly place: Place };
  /** The variable that names the root, for an engine that has none of its own. */
  readonly variable?: string;
  /** With the engine's own program, where that is installed too. */
  readonly packages: readonly PackageRequest[];
  /** What comes with the engine, and is only checked for. */
  readonly provided: readonly Requirement[];
}

/** An environment file with everything that it extends merged in. */
export interface Environment {
  readonly name: string;
  /** Absolute. */
  readonly file: string;
  /** Absolute. */
  readonly lockFile: string;
  readonly platforms: readonly Platform[];
  readonly platformsPlace: Place;
  readonly mirrors: readonly Address[];
  readonly engines: readonly EngineRequest[];
  /** Set for an earlier state, whose folders are not as they were. It is in its lock's terms already. */
  readonly isPast?: boolean;
}

/** Every source that an engine entry can draw on, including those that only one package names. */
export function allSources(request: EngineRequest): SourceSpec[] {
  const sources = [...request.sources, ...request.packages.flatMap((one) => one.source ?? one.sources ?? [])];
  return [...new Map(sources.map((source) => [source.name, source])).values()];
}
