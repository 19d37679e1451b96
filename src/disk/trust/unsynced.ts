/**
 * Packages' files are not synced, which would halve the speed. A power cut can therefore leave one with its size and
 * mark but not its content. So a durable note says from when on files may be unsynced, and after a restart those are
 * hashed once.
 */

import fs from 'node:fs';
import { hostname, uptime } from 'node:os';
import * as z from 'zod/mini';
import type { StoredFormat } from '../../formats/stored.js';
import { hasCode } from '../../model/errors.js';
import { readReplaceable, writeStored } from '../files.js';

const NOTE: StoredFormat<{ written: number }> = {
  format: 1,
  schema: z.object({ written: z.number() }),
  remedy: 'delete it',
};

/** Far longer than any system keeps a write in memory. */
const FLUSHED_AFTER_MS = 10 * 60_000;

/** One host's note about the files that it has written below a folder. */
export class Unsynced {
  readonly #path: string;

  /** `stem` is what the paths of such notes start with. */
  constructor(stem: string) {
    this.#path = `${stem}${encodeURIComponent(hostname())}.json`;
  }

  /** Set after a restart: a file that changed at this time or later cannot be trusted by its mark. */
  suspectFrom(): number | undefined {
    const written = readReplaceable(NOTE, this.#path)?.written;
    return written !== undefined && written < Date.now() - uptime() * 1000 ? written - FLUSHED_AFTER_MS : undefined;
  }

  /** Must come before files are written, and after any suspects have been dealt with. */
  note(): void {
    writeStored(NOTE, this.#path, { written: Date.now() });
  }

  /** For when all suspects were found intact. Whoever may not write here only hashes them again next time. */
  clear(): void {
    try {
      fs.unlinkSync(this.#path);
    } catch (error) {
      if (!hasCode(error, 'ENOENT', 'EACCES', 'EPERM', 'EROFS')) throw error;
    }
  }
}
