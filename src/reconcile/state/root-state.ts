/** worldlock's own files for one root. They are on the root's filesystem, so all hosts that share it share them. */

import { basename, dirname, join } from 'node:path';
import * as z from 'zod/mini';
import type { ClaimRequest } from '../../disk/claims.js';
import {
  deviceOf,
  inspect,
  listFolder,
  readSmallFile,
  readStored,
  realPath,
  remove,
  writeAtomically,
  writeStored,
} from '../../disk/files.js';
import { RECEIPTS_FILE, STATE_FOLDER } from '../../disk/installed.js';
import { Unsynced } from '../../disk/unsynced.js';
import type { StoredFormat } from '../../formats/stored.js';
import { LIMITS } from '../../model/limits.js';
import { sha256, type Tree, type TreeEntry } from '../../model/tree.js';
import type { Session } from '../../session/session.js';
import { readTreeFile, writeTreeFile } from '../../store/tree-file.js';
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

const RECEIPTS: StoredFormat<{ packages: readonly Receipt[] }> = {
  format: 1,
  schema: z.object({ packages: z.array(receiptSchema) }),
  remedy: 'delete it and run `worldlock apply`, which adopts the packages that still match',
};

/** Some engines delete unknown folders from their default root, so there the files go beside it, if renames can reach. */
function stateFolder({ host, engines }: Pick<Session, 'host' | 'engines'>, root: string): string {
  const real = realPath(root);
  const inside = join(root, STATE_FOLDER);
  const beside = join(dirname(real), `.${basename(real)}${STATE_FOLDER}`);
  // Another user or host may know this root by another path, and must find the same files.
  const existing = [inside, beside].find((folder) => inspect(folder));
  if (existing !== undefined) return existing;
  const pruned = engines.all.some(({ placing }) => placing.prunedRoot && realPath(placing.prunedRoot(host)) === real);
  return pruned && deviceOf(real) === deviceOf(dirname(real)) ? beside : inside;
}

/** The paths and records of one root. */
export class RootState {
  readonly root: string;
  readonly folder: string;
  readonly journal: string;
  readonly staging: string;
  readonly kept: string;
  readonly unsynced: Unsynced;

  constructor(session: Pick<Session, 'host' | 'engines'>, root: string) {
    this.root = root;
    this.folder = stateFolder(session, root);
    this.journal = join(this.folder, 'journal.json');
    this.staging = join(this.folder, 'staging');
    this.kept = join(this.folder, 'kept');
    this.unsynced = new Unsynced(this.folder);
  }

  /** The claim that a run needs to change this root. */
  claimRequest(purpose: string): ClaimRequest {
    return { folder: join(this.folder, 'claims'), mode: 'exclusive', what: this.root, purpose };
  }

  exists(): boolean {
    return inspect(this.folder) !== undefined;
  }

  /** Whether a switch has begun and not ended. */
  isSwitching(): boolean {
    return inspect(this.journal) !== undefined;
  }

  receipts(): readonly Receipt[] {
    return readStored(RECEIPTS, join(this.folder, RECEIPTS_FILE))?.packages ?? [];
  }

  writeReceipts(packages: readonly Receipt[]): void {
    writeStored(RECEIPTS, join(this.folder, RECEIPTS_FILE), { packages });
  }

  tree(digest: string): Tree | undefined {
    return readTreeFile(join(this.folder, 'trees'), digest);
  }

  saveTree(tree: Tree): void {
    writeTreeFile(join(this.folder, 'trees'), tree, true);
  }

  /** An editable file as it was installed, which later merges start from. */
  original(entry: TreeEntry): Buffer | undefined {
    const bytes = readSmallFile(join(this.folder, 'originals', entry.sha256), LIMITS.manifestBytes);
    return bytes && sha256(bytes) === entry.sha256 ? bytes : undefined;
  }

  saveOriginal(entry: TreeEntry, bytes: Buffer): void {
    if (!this.original(entry)) writeAtomically(join(this.folder, 'originals', entry.sha256), bytes);
  }

  /** Deletes the file lists and originals that no receipt needs, and what killed runs left half written. */
  prune(): void {
    const trees = this.receipts().map((receipt) => ({ digest: receipt.tree, tree: this.tree(receipt.tree) }));
    const needed = new Set(
      trees.flatMap(({ digest, tree }) => [`${digest}.json`, ...(tree?.entries ?? []).map((entry) => entry.sha256)]),
    );
    for (const part of ['trees', 'originals']) {
      for (const { name } of listFolder(join(this.folder, part)))
        if (!needed.has(name)) remove(join(this.folder, part, name));
    }
    for (const path of this.#halfWritten()) remove(path);
  }

  /** Whether an earlier run has left anything behind that a finished one would not. */
  isUntidy(): boolean {
    return listFolder(this.staging).length + this.#halfWritten().length > 0;
  }

  #halfWritten(): string[] {
    const paths = ['.', 'unsynced', 'trees', 'originals'].flatMap((part) =>
      listFolder(join(this.folder, part)).map(({ name }) => join(this.folder, part, name)),
    );
    return paths.filter((path) => path.endsWith('.tmp'));
  }
}
