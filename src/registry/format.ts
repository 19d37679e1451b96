/** The files of a registry, as docs/registry.md describes them. */

import * as z from 'zod/mini';
import { sortedBy } from '../collections/order.js';
import type { Manifest } from '../engines/format.js';
import { digestText, packageText, pathText, rangeText, versionText } from '../formats/schema.js';
import type { StoredFormat } from '../formats/stored.js';
import type { Tree } from '../model/files/tree.js';
import { treeSize } from '../model/files/tree.js';
import { PLATFORMS } from '../model/platform.js';
import { canonicalRange } from '../model/range.js';
import { meaningOf } from '../model/version.js';

const REMEDY = 'tell whoever keeps that registry';
const size = z.int().check(z.nonnegative());
const archive = z.object({ size, sha256: digestText });

/** The file that marks a folder as a registry. */
export const MARKER_PATH = 'registry.json';

/** The marker's format. */
export const MARKER: StoredFormat<object> = { format: 1, schema: z.object({}), remedy: REMEDY };

/** One build of one version of a package. */
export const releaseSchema = z.object({
  name: packageText,
  title: z.optional(z.string()),
  version: versionText,
  platform: z.optional(z.enum(PLATFORMS)),
  engineRange: rangeText,
  offeredFor: z.optional(versionText),
  requires: z.record(packageText, rangeText),
  provides: z.readonly(z.array(z.string())),
  executables: z.readonly(z.array(pathText)),
  worlds: z.readonly(z.array(z.string())),
  links: z.optional(z.record(z.string(), pathText)),
  tree: digestText,
  size,
  archive,
});

/** One build of one version of a package. */
export type Release = z.infer<typeof releaseSchema>;

/** All that a registry offers for one engine. */
export const ENGINE_INDEX: StoredFormat<{ releases: Release[] }> = {
  format: 1,
  schema: z.object({ releases: z.array(releaseSchema) }),
  remedy: REMEDY,
};

const fileSchema = z.object({
  path: z.string(),
  sha256: digestText,
  size,
  link: z.optional(z.string()),
  crc32: size,
  method: size,
  /** Where its header starts, and where its data ends. */
  start: size,
  end: size,
  packedSize: size,
  chunks: z.optional(z.string()),
});

/** A file of a package, and where it lies in the archive. */
export type IndexedFile = z.infer<typeof fileSchema>;

const archiveIndexSchema = z.object({ archive, files: z.array(fileSchema) });

/** What lies where in one archive. */
export type ArchiveIndex = z.infer<typeof archiveIndexSchema>;

/** The index beside each archive. */
export const ARCHIVE_INDEX: StoredFormat<ArchiveIndex> = { format: 1, schema: archiveIndexSchema, remedy: REMEDY };

/** Where things are below a registry's top. */
export const PATHS = {
  engineIndex: (engine: string): string => `engines/${engine}.json`,
  archive: (tree: string): string => `archives/${tree}.zip`,
  archiveIndex: (tree: string): string => `archives/${tree}.json`,
  asset: (digest: string): string => `assets/${digest}`,
};

/** What tells a release from the others of its engine. */
export function keyOf({
  name,
  version,
  platform,
  engineRange,
  offeredFor,
}: Pick<Release, 'name' | 'version' | 'platform' | 'engineRange' | 'offeredFor'>): string {
  const { version: core, build } = meaningOf(version);
  return [name, [core, ...build].join('+'), platform ?? 'any', canonicalRange(engineRange), offeredFor ?? ''].join(
    '\t',
  );
}

/** The release for a manifest, before its archive is written. */
export function releaseOf(manifest: Manifest, tree: Tree, offeredFor?: string): Omit<Release, 'archive'> {
  const { name, title, version, platform, engineRange, requires, provides, executables, worlds, links } = manifest;
  const sorted = (entries: Iterable<readonly [string, string]>): Record<string, string> =>
    Object.fromEntries(sortedBy(entries, ([key]) => key));
  return {
    name,
    title,
    version,
    platform,
    engineRange,
    offeredFor,
    requires: sorted(requires),
    provides,
    executables,
    worlds,
    links: links && sorted(Object.entries(links)),
    tree: tree.digest,
    size: treeSize(tree),
  };
}

/** What a release says of itself. */
export function manifestOf({ tree, size, archive, offeredFor, requires, ...rest }: Release): Manifest {
  return { ...rest, requires: new Map(Object.entries(requires)) };
}
