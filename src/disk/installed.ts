/** Tells what worldlock has installed from what lies beside it, for those who search folders. */

import { join } from 'node:path';
import * as z from 'zod/mini';
import type { StoredFormat } from '../formats/stored.js';
import { readReplaceable } from './files.js';

/** The name of a state folder inside its root. One beside it is named `.<root>` and then this. */
export const STATE_FOLDER = '.worldlock';

/** The file in a state folder that lists the installed packages. */
export const RECEIPTS_FILE = 'receipts.json';

const PATHS: StoredFormat<{ packages: { path: string }[] }> = {
  format: 1,
  schema: z.object({ packages: z.array(z.object({ path: z.string() })) }),
  remedy: 'delete it',
};

/** The package folders that an entry of a folder records, if it is a state folder. */
export function installedBy(folder: string, name: string): string[] {
  if (!name.startsWith('.') || !name.endsWith(STATE_FOLDER)) return [];
  const root = join(folder, name.slice(1, -STATE_FOLDER.length));
  return (readReplaceable(PATHS, join(folder, name, RECEIPTS_FILE))?.packages ?? []).map(({ path }) =>
    join(root, path),
  );
}
