/** All that worldlock knows about one type of source, from its entry in a file to the bytes of a locked build. */

import type { Engine } from '../engines/engine.js';
import type { Place } from '../model/errors.js';
import type { Host } from '../model/host.js';
import { type Address, type Location, locationBelow } from '../model/location.js';
import { type LockedOrigin, plainOrigin } from '../origins/open.js';
import type { Publisher } from '../registry/writer.js';
import type { Session } from '../session/session.js';
import type { LockedLocation, Source } from './source.js';

/** One entry under `sources`, for its type to read. */
export interface SourceEntry {
  readonly values: Readonly<Record<string, string | undefined>>;
  /** The one of its type's `addressKeys` that it has. */
  readonly addressKey: string;
  placeOf(key: string): Place;
  readonly host: Host;
  /** A key's value as a folder inside an archive or a repository, with `/`; `.` for its top. */
  folder(key: string): string;
  /** A key's value as a path from the file, or as an http or https URL. */
  address(key: string, kind: Address['kind'], text?: string): Address;
  /** As `address`, for one that other paths go below. */
  base(key: string, kind: Address['kind']): Address;
}

/** Somewhere that offers packages, as an environment declares it. */
export interface SourceSpec {
  readonly name: string;
  readonly type: SourceType;
  readonly address: Address;
  /** What else decides its packages. A lock records it, and is stale when it changes. */
  readonly options?: Readonly<Record<string, string>>;
  /** Set when a package's own entry declares it: the name of that package, which is what is at its top. */
  readonly only?: string;
  /** The one engine that it serves, if it is tied to one. */
  readonly engine?: string;
}

/** What the user typed for a source, with the folder or URL that it may stand for. */
export interface TypedSource {
  readonly text: string;
  readonly location: Location;
  /** How an environment file names that location. */
  readonly written: string;
  /** Set when it can be of no other type, as when the user also gave a `ref`. */
  readonly isAskedFor?: boolean;
}

/** A type of source. Its module is loaded at every start, so what lists and fetches is imported on demand. */
export interface SourceType<Spec extends SourceSpec = SourceSpec> {
  /** As environment files spell it. */
  readonly name: string;
  /** The keys of its entries, each with a sentence for editors. */
  readonly keys: Readonly<Record<string, string>>;
  /** Those of them that take a list. It is read as its items with commas between them. */
  readonly listKeys?: readonly string[];
  /** The keys that can say where it is. An entry has exactly one. */
  readonly addressKeys: readonly string[];
  /** What it can offer: packages, an engine's own program, or both. */
  readonly holds: readonly ('packages' | 'runtime')[];
  /**
   * Set when a package's entry may declare such a source for itself. The type's name is then the key for the first of
   * `addressKeys`, as in `git: <url>`, and its other keys stand beside that.
   */
  readonly inline?: { readonly description: string };
  /** Set when a package's `url` that starts so, as with `hf://`, declares such a source. Its other keys stand beside that. */
  readonly scheme?: string;
  /** Checks an entry. It reads nothing else. */
  declare(entry: SourceEntry): Omit<Spec, 'name' | 'type' | 'engine' | 'only'>;
  /** Whether it can have anything for an engine. Default: yes. */
  serves?(engine: Engine): boolean;
  /** Whether a package can come from it that is to be installed at a path. Default: yes. */
  servesPath?(spec: Spec, path: string): boolean;
  /** Nothing is read until the source is asked. */
  open(session: Session, spec: Spec, engine: Engine): Promise<Source>;
  /** Where a build that it offered is. Default: the folder or archive at the build's URL, or at its path below the source. */
  locate?(spec: Spec, build: LockedLocation & { readonly tree: string }): LockedOrigin | undefined;
  /** The entry for what `init --source` was given, if that is of this type. Types are asked in their order. */
  recognise?(session: Session, typed: TypedSource): Promise<Record<string, string> | undefined>;
  /** What takes packages at the place that `publish --to` names, if that is of this type. */
  publisher?(session: Session, engine: Engine, target: PublishTarget): Promise<Publisher | undefined>;
}

/** Where `publish` is to write. */
export interface PublishTarget {
  readonly to: string;
  /** The most bytes in one upload. */
  readonly partSize?: number;
}

/** Where a locked build is, given its source if the environment still has that. */
export function lockedOrigin(
  spec: SourceSpec | undefined,
  build: LockedLocation & { readonly tree: string },
): LockedOrigin | undefined {
  const own = spec?.type.locate?.(spec, build);
  if (own) return own;
  if (build.url !== undefined)
    return plainOrigin({ kind: 'url', target: build.url, from: build.from, unpack: build.unpack });
  return spec?.address.kind === 'path' ? plainOrigin(locationBelow(spec.address, build.path ?? '.')) : undefined;
}
