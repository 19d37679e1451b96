/** Tells what worldlock has installed from what lies beside it, for those who search folders. */

import { join } from 'node:path';
import * as z from 'zod/mini';
import type { StoredFormat } from '../formats/stored.js';
import { STATE_FOLDER } from '../model/names.js';
import { readReplaceable } from './files.js';

/** What a record's name starts with when it lies in the root itself. */
export const LOOSE_RECORD = `${STATE_FOLDER}.`;

/** The file in a state folder that lists the installed packages. */
export const RECEIPTS_FILE = 'receipts.json';

const PATHS: StoredFormat<{ packages: { path: string }[] }> = {
  format: 1,
  schema: z.object({ packages: z.array(z.object({ path: z.string() })) }),
  remedy: 'delete it',
};

/** The package folders that an entry of a folder records, if it is a state folder or a root's own receipts. */
export function installedBy(folder: string, name: string): string[] {
  const recorded = (file: string, root: string): string[] =>
    (readReplaceable(PATHS, file)?.packages ?? []).map(({ path }) => join(root, path));
  if (name === LOOSE_RECORD + RECEIPTS_FILE) return recorded(join(folder, name), folder);
  if (!name.startsWith('.') || !name.endsWith(STATE_FOLDER)) return [];
  return recorded(join(folder, name, RECEIPTS_FILE), join(folder, name.slice(1, -STATE_FOLDER.length)));
}
