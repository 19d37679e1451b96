/** The record of what worldlock has put in a root. */

import { join } from 'node:path';
import * as z from 'zod/mini';
import { readStored, remove, writeStored } from '../../disk/files.js';
import { RECEIPTS_FILE } from '../../disk/installed.js';
import type { StoredFormat } from '../../formats/stored.js';
import { sha256 } from '../../model/tree.js';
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

/** `beside` is the digest of the copy beside the root. When that has another, the first release has changed it since. */
const RECEIPTS: StoredFormat<{ packages: readonly Receipt[]; beside?: string }> = {
  format: 1,
  schema: z.object({ packages: z.array(receiptSchema), beside: z.optional(z.string()) }),
  remedy: 'delete it and run `worldlock apply`, which adopts the packages that still match',
};

const digestOf = (packages: readonly Receipt[]): string => sha256(JSON.stringify(packages));

function receiptsIn(folder: string | undefined): readonly Receipt[] | undefined {
  return folder === undefined ? undefined : readStored(RECEIPTS, join(folder, RECEIPTS_FILE))?.packages;
}

/** A root's receipts. `isHidden` when the first release wrote them where a container cannot see them. */
export function readReceipts(layout: Layout): { packages: readonly Receipt[]; isHidden: boolean } {
  const inside = receiptsIn(layout.inside);
  if (inside || !layout.isLoose) return { packages: inside ?? [], isHidden: false };
  const [loose, beside] = [readStored(RECEIPTS, layout.record(undefined, RECEIPTS_FILE)), receiptsIn(layout.beside)];
  const isHidden = beside !== undefined && digestOf(beside) !== loose?.beside;
  return { packages: (isHidden ? beside : loose?.packages) ?? [], isHidden };
}

/** Puts in the root a copy of the receipts that lie beside it. */
export function showReceipts(layout: Layout, packages: readonly Receipt[]): void {
  writeStored(RECEIPTS, layout.record(undefined, RECEIPTS_FILE), { packages, beside: digestOf(packages) });
}

/** Replaces a root's receipts. */
export function writeReceipts(layout: Layout, packages: readonly Receipt[]): void {
  const path = layout.record(undefined, RECEIPTS_FILE);
  if (layout.beside !== undefined) {
    writeStored(RECEIPTS, join(layout.beside, RECEIPTS_FILE), { packages });
    showReceipts(layout, packages);
  } else
    writeStored(RECEIPTS, path, { packages, beside: layout.isLoose ? readStored(RECEIPTS, path)?.beside : undefined });
  if (layout.isLoose) remove(join(layout.inside, RECEIPTS_FILE));
}
