/** The record of what worldlock has put in a root. */

import { join } from 'node:path';
import * as z from 'zod/mini';
import { inspect, readStored, remove, writeStored } from '../../disk/files.js';
import { RECEIPTS_FILE } from '../../disk/installed.js';
import { ifAllowed } from '../../disk/modes.js';
import type { StoredFormat } from '../../formats/stored.js';
import type { Layout } from './layout.js';
import { installedShape } from './target.js';

/** An environment, as receipts and history name it. */
export const identityShape = { name: z.string(), remote: z.optional(z.string()), file: z.string() };

/** The record of one package that worldlock put in a root. */
export const receiptSchema = z.object({
  ...installedShape,
  owners: z.array(z.object({ ...identityShape, label: z.string() })),
});

/** The record of one package that worldlock put in a root. */
export type Receipt = z.infer<typeof receiptSchema>;

/** `isCopy` marks the copy beside a root, which is kept for the first release. When that writes it, the mark goes. */
const RECEIPTS: StoredFormat<{ packages: readonly Receipt[]; isCopy?: boolean }> = {
  format: 1,
  schema: z.object({ packages: z.array(receiptSchema), isCopy: z.optional(z.boolean()) }),
  remedy: 'delete it and run `worldlock apply`, which adopts the packages that still match',
};

/** A root's receipts. `areMisplaced` when the latest lie in a state folder, though they belong in the root itself. */
export function readReceipts(layout: Layout): { packages: readonly Receipt[]; areMisplaced: boolean } {
  const own = layout.record(undefined, RECEIPTS_FILE);
  const others = layout.isLoose ? layout.folders().map((folder) => join(folder, RECEIPTS_FILE)) : [];
  const written = (path: string): number => (layout.isLoose ? (inspect(path)?.mtimeMs ?? 0) : 0);
  for (const path of [own, ...others].sort((a, b) => written(b) - written(a))) {
    const found = readStored(RECEIPTS, path);
    if (found && !found.isCopy) return { packages: found.packages, areMisplaced: path !== own };
  }
  return { packages: [], areMisplaced: false };
}

/** Replaces a root's receipts. Without `withCopy`, what the first release reads stays as it is. */
export function writeReceipts(layout: Layout, packages: readonly Receipt[], withCopy: boolean = true): void {
  writeStored(RECEIPTS, layout.record(undefined, RECEIPTS_FILE), { packages });
  if (!withCopy || !layout.isLoose) return;
  const { beside } = layout;
  if (beside !== undefined)
    ifAllowed(() => writeStored(RECEIPTS, join(beside, RECEIPTS_FILE), { packages, isCopy: true }));
  ifAllowed(() => remove(join(layout.inside, RECEIPTS_FILE)));
}
