/**
 * Work on many small files at once, which a thread can do. A file with which anything is wrong is only named in the
 * answer. The caller then takes the way that large files take, which tells the cause.
 */

import fs from 'node:fs';
import { sep } from 'node:path';
import type { Span } from '../../collections/spans.js';
import { cached, once } from '../../collections/tasks.js';
import { makeFolder } from '../../disk/files.js';
import { contentOf, readInto, writeBlock } from '../../disk/hash.js';
import { setMode } from '../../disk/modes.js';
import type { Packable } from '../../disk/sink.js';
import { SMALL_FILE } from '../../disk/sink.js';
import { markVerified } from '../../disk/trust/verified.js';
import { sha256 } from '../../model/files/tree.js';
import { folderOf } from '../../model/names.js';
import { isBadData } from '../byte-source.js';
import { dataSpan, STORED, type ZipMember } from '../zip/header.js';
import { inflateInto } from './inflater.js';

/** A file to read: a member of the batch's ZIP, or a file on disk. */
export type SmallFile =
  | Pick<ZipMember, 'start' | 'end' | 'size' | 'compressedSize' | 'method' | 'crc32'>
  | { readonly location: string; readonly size: number };

/** Files to read into memory that the threads share, one after another, as a pack is to have them. */
export interface ReadBatch {
  readonly sources: readonly SmallFile[];
  readonly into: SharedArrayBuffer | ArrayBuffer;
  readonly zip?: string;
  /** Also writes them below this folder, at these paths. */
  readonly draft?: { readonly folder: string; readonly paths: readonly string[] };
  /** Set when a SHA-256 will prove the content, so that its CRC need not be computed. */
  readonly isPinned?: boolean;
}

/** Files to copy out of packs, to paths below a folder. */
export interface WriteBatch {
  readonly folder: string;
  readonly packs: readonly string[];
  readonly files: readonly (Span & {
    readonly pack: number;
    readonly size: number;
    readonly path: string;
    readonly sha256: string;
    readonly mode?: number;
  })[];
}

const scratch = once(() => ({
  packed: Buffer.allocUnsafeSlow(2 * SMALL_FILE),
  plain: Buffer.allocUnsafeSlow(SMALL_FILE),
}));

function withFiles<T>(work: (open: (path: string) => number) => T): T {
  const descriptors = new Map<string, number>();
  try {
    return work((path) => cached(descriptors, path, () => fs.openSync(path, 'r')));
  } finally {
    for (const descriptor of descriptors.values()) fs.closeSync(descriptor);
  }
}

/** Gives a function that writes and marks a new file below a folder. One with a mode is executable. */
function writerIn(folder: string): (path: string, bytes: Buffer, digest: string, mode: number | undefined) => void {
  let made: string | undefined;
  return (path, bytes, digest, mode) => {
    if (folderOf(path) !== made) makeFolder(folder + sep + folderOf(path));
    made = folderOf(path);
    const to = folder + sep + path;
    const descriptor = fs.openSync(to, 'wx', mode === undefined ? 0o666 : 0o777);
    try {
      writeBlock(descriptor, bytes);
    } finally {
      fs.closeSync(descriptor);
    }
    if (mode !== undefined) setMode(to, mode);
    markVerified(to, { sha256: digest, size: bytes.length });
  };
}

/** Inflates into the scratch buffer, with a byte to spare, so that too much shows. */
function inflate(data: Buffer, size: number): Buffer {
  const output = scratch().plain.subarray(0, size + 1);
  return output.subarray(0, inflateInto(data, output));
}

/** A file's content, and the shorter of that and its deflated form. Both lie in the scratch buffers. */
function readSource(source: SmallFile, zip: () => number): [content: Buffer, shortest: Buffer] {
  if ('location' in source) {
    const output = scratch().plain.subarray(0, source.size + 1);
    const content = output.subarray(
      0,
      withFiles((open) => readInto(open(source.location), output, 0)),
    );
    return [content, content];
  }
  const room = scratch().packed.subarray(0, source.end - source.start);
  const whole = room.subarray(0, readInto(zip(), room, source.start));
  const { start, end } = dataSpan('', source, whole);
  const data = whole.subarray(start - source.start, end - source.start);
  const content = source.method === STORED ? data : inflate(data, source.size);
  return [content, data.length < content.length ? data : content];
}

/** Gives each file's content, or undefined where anything failed, and then it takes no room. */
function read({ sources, into, zip = '', isPinned, draft }: ReadBatch): (Packable | undefined)[] {
  const [all, write] = [Buffer.from(into), writerIn(draft?.folder ?? '')];
  let at = 0;
  return withFiles((open) =>
    sources.map((source, index) => {
      try {
        const [bytes, shortest] = readSource(source, () => open(zip));
        const stated = 'crc32' in source ? source.crc32 : undefined;
        const { sha256: digest, size, crc32, program } = contentOf(bytes, isPinned ? stated : undefined);
        if (size !== source.size || crc32 !== (stated ?? crc32)) return undefined;
        if (draft) write(draft.paths[index] ?? '', bytes, digest, undefined);
        // `copy` is several times slower into shared memory.
        if (shortest.length > 0) all.fill(shortest, at, at + shortest.length);
        at += shortest.length;
        return { sha256: digest, size, crc32, program, length: shortest.length };
      } catch {
        return undefined;
      }
    }),
  );
}

/** Hashes, writes and marks each file. Gives the number of the first that is damaged in its pack, or -1. */
function write({ folder, packs, files }: WriteBatch): number {
  const writeFile = writerIn(folder);
  return withFiles((open) =>
    files.findIndex(({ pack, start, end, size, path, sha256: digest, mode }) => {
      const room = scratch().packed.subarray(0, end - start);
      let bytes: Buffer = room.subarray(0, readInto(open(packs[pack] ?? ''), room, start));
      try {
        if (room.length < size) bytes = inflate(bytes, size);
      } catch (error) {
        if (!isBadData(error)) throw error;
      }
      if (sha256(bytes) !== digest) return true;
      writeFile(path, bytes, digest, mode);
      return false;
    }),
  );
}

/** The kinds of batch. */
export const BATCHES = { read, write };

/** Asks a thread for one batch. */
export interface BatchOrder {
  readonly kind: keyof typeof BATCHES;
  readonly batch: ReadBatch | WriteBatch;
}
