/** The record of a run, as docs/reproducing.md describes it. It is read as untrusted input. */

import * as z from 'zod/mini';
import { follow, readReplaceable, readSmallFile, writeAtomically } from '../disk/files.js';
import { commitText, digestText, folderText, packageText, pathText } from '../formats/schema.js';
import { decodeStored, type StoredFormat } from '../formats/stored.js';
import { assertFewValues, decodeText } from '../formats/text.js';
import { sha256 } from '../model/files/tree.js';
import { LIMITS } from '../model/limits.js';
import { PLATFORMS } from '../model/platform.js';

/** A file that is held. One that was too large has no `content`, and is known by its hash alone. */
const heldSchema = z.object({
  path: pathText,
  sha256: digestText,
  size: z.int().check(z.nonnegative()),
  link: z.optional(z.string()),
  content: z.optional(z.string()),
});

/** What it takes to have an environment and its lock again. Paths start at the top of the repository. */
export const snapshotShape = {
  environment: z.object({ file: pathText, texts: z.record(z.string(), z.string()) }),
  lock: z.string(),
};

const recordSchema = z.object({
  fingerprint: digestText,
  customisation: z.nullable(digestText),
  command: z.array(z.string()),
  commit: z.nullable(commitText),
  platform: z.enum(PLATFORMS),
  started: z.string(),
  ended: z.optional(z.string()),
  exitCode: z.optional(z.int()),
  ...snapshotShape,
  /** For a `path` package or an overlay, by its tree digest: how it differs from the commit, or with `isWhole` all of it. */
  uncommitted: z.array(
    z.object({ tree: digestText, isWhole: z.boolean(), files: z.array(heldSchema), removed: z.array(z.string()) }),
  ),
  /** The files of installed packages that were not as the lock has them. One that was missing has no `file`. */
  customised: z.array(
    z.object({
      label: z.string(),
      folder: folderText,
      package: packageText,
      path: pathText,
      kind: z.enum(['customisation', 'drift', 'other']),
      effect: z.optional(digestText),
      file: z.optional(heldSchema),
    }),
  ),
});

/** A file that a record holds. */
export type HeldFile = z.infer<typeof heldSchema>;
/** One run, with all that its worlds were. */
export type RunRecord = z.infer<typeof recordSchema>;
/** An environment and its lock, as text. */
export type Snapshot = Pick<RunRecord, keyof typeof snapshotShape>;

const RECORD: StoredFormat<RunRecord> = {
  format: 1,
  schema: recordSchema,
  remedy: 'name a file that `worldlock run --record` has written, and get it whole',
};

/** The JSON Schema of a record. */
export function recordJsonSchema(): object {
  const schema = z.extend(recordSchema, { format: z.literal(RECORD.format) });
  return { title: 'worldlock record', ...z.toJSONSchema(schema, { io: 'input', target: 'draft-7' }) };
}

/** Reads a record, however an editor or a shell has saved it since. */
export function readRecord(file: string, shown: string): RunRecord {
  const { text } = decodeText(readSmallFile(file, LIMITS.indexBytes, shown) ?? Buffer.alloc(0));
  assertFewValues(text, shown, /[{[]/g);
  return decodeStored(RECORD, text, shown);
}

/** Whether a file is a whole record. */
export function isRecord(file: string): boolean {
  return (follow(file)?.size ?? 0) <= LIMITS.indexBytes && readReplaceable(RECORD, file) !== undefined;
}

/** Writes a record whole, or not at all. Of runs that share the file, the last to write is in it. */
export function writeRecord(file: string, record: RunRecord): void {
  writeAtomically(file, `${JSON.stringify({ format: RECORD.format, ...record }, null, 2)}\n`);
}

/** Adds how the job ended. A rank that succeeded does not hide one that has failed meanwhile. */
export function endRecord(file: string, record: RunRecord, exitCode: number): void {
  const other = exitCode === 0 ? readReplaceable(RECORD, file) : undefined;
  if (!(other?.exitCode && (other.ended ?? '') >= record.started))
    writeRecord(file, { ...record, ended: new Date().toISOString(), exitCode });
}

/** A held file's bytes, if the record has them and they are what it says. */
export function heldBytes({ content, sha256: digest }: HeldFile): Buffer | undefined {
  const bytes = content === undefined ? undefined : Buffer.from(content, 'base64');
  return bytes && sha256(bytes) === digest ? bytes : undefined;
}
