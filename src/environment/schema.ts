import * as z from 'zod/mini';
import type { Engines } from '../engines/engines.js';
import { nameText, oneOf, packageText, rangeText, section } from '../formats/schema.js';
import { PLATFORMS } from '../model/platform.js';
import type { SourceType } from '../sources/source-type.js';

/** The newest format of environment file. A file without a `format` key has format 1. */
export const ENVIRONMENT_FORMAT = 1;

const text = z.optional(z.string());
const flag = z.optional(oneOf('answer', ['true', 'false']));
const list = z.optional(
  z.pipe(
    z.union([z.string(), z.array(z.string())]),
    z.transform((items) => [items].flat().join()),
  ),
);
const perPlatform = z.optional(z.union([z.string(), section({ linux: text, macos: text, windows: text })]));

const packageShape = {
  version: z.optional(rangeText),
  source: text,
  url: perPlatform,
  path: perPlatform,
  from: text,
  unpack: flag,
  into: text,
  requires: z.optional(z.record(packageText, rangeText)),
  overlay: text,
  provided: flag,
};

/** What an environment file may name. */
export interface Vocabulary {
  readonly engines: Engines;
  readonly sourceTypes: readonly SourceType[];
}

/** The keys of a type of source besides those that say where it is. */
export function optionKeys({ keys, addressKeys }: SourceType): string[] {
  return Object.keys(keys).filter((key) => !addressKeys.includes(key));
}

/** The keys that say where a package comes from, each with the keys that go with it. An entry has at most one. */
export function originKeys({ sourceTypes }: Vocabulary): Map<string, readonly string[]> {
  const own = sourceTypes.flatMap((type) => (type.inline ? [[type.name, optionKeys(type)] as const] : []));
  return new Map([['source', []], ['url', ['from', 'unpack']], ['path', ['from', 'unpack']], ...own]);
}

/** An environment file, after its shorthands are spelled out and its parents merged in. */
export function environmentSchema({ engines, sourceTypes }: Vocabulary) {
  const engineName = z.optional(oneOf('engine', engines.names));
  const sourceSchema = section({
    type: oneOf(
      'source type',
      sourceTypes.map(({ name }) => name),
    ),
    ...Object.fromEntries(
      sourceTypes.flatMap(({ keys, listKeys }) =>
        Object.keys(keys).map((key) => [key, listKeys?.includes(key) ? list : text]),
      ),
    ),
    engine: engineName,
  });
  const ownSourceKeys = sourceTypes.flatMap((type) => (type.inline ? [type.name, ...optionKeys(type)] : []));
  const packageSchema = section({
    ...packageShape,
    ...(Object.fromEntries(ownSourceKeys.map((key) => [key, text])) as object),
  });
  const engineSchema = section({
    engine: engineName,
    version: z.optional(rangeText),
    sources: z.optional(z.array(z.string())),
    root: text,
    variable: text,
    runtime: flag,
    packages: z.optional(z.record(packageText, packageSchema)),
  });
  return section({
    format: text,
    name: z.optional(nameText),
    default: flag,
    extends: text,
    platforms: z.optional(z.array(oneOf('platform', PLATFORMS))),
    mirrors: z.optional(z.array(z.string())),
    sources: z.optional(z.record(nameText, sourceSchema)),
    engines: z.optional(z.record(nameText, engineSchema)),
  });
}

type Written = z.infer<ReturnType<typeof environmentSchema>>;

/** One entry under `engines`. */
export type EngineEntry = NonNullable<Written['engines']>[string];

/** One entry under `packages`. */
export type PackageEntry = NonNullable<EngineEntry['packages']>[string] & Readonly<Record<string, unknown>>;
