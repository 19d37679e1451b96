import fs from 'node:fs';
import { join, sep } from 'node:path';
import * as z from 'zod/mini';
import type { Span } from '../collections/spans.js';
import { type Claim, type ClaimRequest, claim } from '../disk/claims/claims.js';
import {
  inspect,
  listFolder,
  makeFolder,
  readReplaceable,
  uniqueName,
  unlessMissing,
  writeStored,
} from '../disk/files.js';
import { type Content, ContentHash, hashFile, readBlocks, writeBlock } from '../disk/hash.js';
import { shareFile } from '../disk/share.js';
import type { ContentSink, FolderDraft, Packable } from '../disk/sink.js';
import { SMALL_FILE } from '../disk/sink.js';
import { Unsynced } from '../disk/trust/unsynced.js';
import { unmark } from '../disk/trust/verified.js';
import { digestText } from '../formats/schema.js';
import type { StoredFormat } from '../formats/stored.js';
import { WorldlockError } from '../model/errors.js';
import type { HashedFiles } from '../model/files/package-files.js';
import { packageFiles } from '../model/files/package-files.js';
import { sha256, type Tree, type TreeEntry } from '../model/files/tree.js';
import type { Context } from '../model/host.js';
import { LooseFiles } from './loose.js';
import { inflated, type Packed, readPacked } from './pack.js';
import { Packs } from './packs.js';
import { readTreeFile, writeTreeFile } from './tree-file.js';

const seenSchema = z.object({
  tree: digestText,
  archive: z.optional(z.object({ size: z.number(), sha256: digestText })),
});

/** What a folder or archive was found to hold. */
export type Seen = z.infer<typeof seenSchema>;

const SEEN: StoredFormat<Seen> = { format: 1, schema: seenSchema, remedy: 'delete it' };

/** Files from this size on are shared between the store and the roots; smaller ones are copied. */
export const LARGE_FILE = 1024 * 1024;

/** So many small files of a run stay files of their own. A pack pays only for more. */
const LOOSE_FILES = 64;

/** Files by SHA-256, most small ones in packs, and a file list for each tree. All appear by rename, so any number of runs can write at once. */
export class Store implements ContentSink {
  readonly folder: string;
  readonly #context: Context;
  #entered: Promise<Claim> | undefined;
  readonly #unsynced: Unsynced;
  #checked: Promise<void> | undefined;
  #scratch: string | undefined;
  #scratchFiles = 0;
  /** While `gc` is kept away, a file list that has been proved stays as it is. */
  readonly #trees = new Map<string, Tree>();

  #packs: Packs;
  #loose: LooseFiles;
  #looseFiles = 0;
  readonly #drafts = new Map<string, FolderDraft>();

  constructor(context: Context, home: string) {
    this.#context = context;
    this.folder = join(home, 'store', 'v1');
    [this.#packs, this.#loose] = this.#afresh();
    this.#unsynced = new Unsynced(join(this.folder, 'unsynced', sep));
  }

  #afresh(): [Packs, LooseFiles] {
    return [
      new Packs(join(this.folder, 'packs'), this.isEntered),
      new LooseFiles(join(this.folder, 'files'), this.isEntered, this.#context.signal),
    ];
  }

  /** The claim that writers share and that `gc` needs for itself. */
  claimRequest(mode: ClaimRequest['mode'], purpose: string): ClaimRequest {
    return { folder: join(this.folder, 'claims', 'store'), mode, what: 'the store', purpose };
  }

  /** Whether this run may write. */
  get isEntered(): boolean {
    return this.#entered !== undefined;
  }

  /** Keeps `gc` away until `close`. It must come before any write, and before relying on what the store has. */
  async enter(): Promise<void> {
    this.#entered ??= claim(this.#context, this.claimRequest('shared', 'worldlock')).then((held) => {
      // `gc` may have rewritten the packs that were seen before.
      [this.#packs, this.#loose] = this.#afresh();
      return held;
    });
    await this.#entered.catch((error: unknown) => {
      this.#entered = undefined;
      throw error;
    });
    this.#checked ??= this.#dropWhatWasCutOff();
    await this.#checked;
  }

  async #dropWhatWasCutOff(): Promise<void> {
    const from = this.#unsynced.suspectFrom();
    if (from === undefined) return;
    await this.#loose.dropDamagedSince(from);
    for (const path of listFolder(this.#packs.folder).map(({ name }) => join(this.#packs.folder, name)))
      if ((inspect(path)?.ctimeMs ?? 0) >= from) unmark(path);
    this.#unsynced.clear();
  }

  async close(): Promise<void> {
    const [scratch, entered] = [this.#scratch, await this.#entered?.catch(() => undefined)];
    this.#entered = undefined;
    this.#scratch = undefined;
    this.#trees.clear();
    try {
      this.#packs.seal();
    } catch {
      // No saved tree needs these files. They would only have spared the next run some work.
    }
    [this.#packs, this.#loose] = this.#afresh();
    // What cannot be deleted now is left for `gc`, and must not hide the outcome of the run.
    if (scratch !== undefined)
      await fs.promises.rm(scratch, { recursive: true, force: true, maxRetries: 3 }).catch(() => {});
    entered?.release();
  }

  /** The claim on getting one thing, so that runs that share the store get it once between them. */
  downloadClaim(key: string, subject: string): ClaimRequest {
    return {
      folder: join(this.folder, 'claims', key),
      mode: 'exclusive',
      what: `the download of ${subject}`,
      purpose: 'worldlock',
    };
  }

  /** Where the download of an address waits between runs. */
  partialPath(address: string): string {
    return join(this.folder, 'partial', sha256(address));
  }

  /** A new path on the store's filesystem, which is deleted at `close`. */
  async scratchPath(): Promise<string> {
    await this.enter();
    if (this.#scratch === undefined) {
      const scratch = join(this.folder, 'tmp', uniqueName());
      this.#unsynced.note();
      makeFolder(scratch);
      this.#scratch = scratch;
    }
    return this.#nextScratch();
  }

  #nextScratch(): string {
    return `${this.#scratch}${sep}${this.#scratchFiles++}`;
  }

  /** Where a file is that is not packed, as none of `SMALL_FILE` bytes or more is. */
  pathOf(content: Pick<Content, 'sha256'>): string {
    return this.#loose.pathOf(content);
  }

  async add(produce: (write: (block: Uint8Array) => void) => Promise<void>): Promise<Content> {
    const temporary = await this.scratchPath();
    const [hash, held] = [new ContentHash(), [] as Uint8Array[]];
    let [size, descriptor] = [0, undefined as number | undefined];
    try {
      await produce((block) => {
        hash.update(block);
        size += block.length;
        if (size < SMALL_FILE) return void held.push(Buffer.from(block));
        descriptor ??= fs.openSync(temporary, 'wx');
        for (const part of [...held.splice(0), block]) writeBlock(descriptor, part);
      });
    } finally {
      if (descriptor !== undefined) fs.closeSync(descriptor);
    }
    const content = hash.finish();
    if (size >= SMALL_FILE) return this.#loose.commit(temporary, content);
    await this.addAll(Buffer.concat(held), [{ ...content, length: size }]);
    return content;
  }

  async addAll(bytes: Uint8Array, contents: readonly Packable[]): Promise<void> {
    await this.scratchPath();
    const fresh = new Map<string, Packable>();
    let [from, at] = [0, 0];
    const flush = (next: number): void => {
      this.#packs.add(bytes.subarray(from, at), [...fresh.values()], () => this.#nextScratch());
      fresh.clear();
      from = next;
    };
    for (const content of contents) {
      const end = at + content.length;
      const isThere = fresh.has(content.sha256) || this.#packs.find(content.sha256) !== undefined;
      const isLoose = !isThere && (this.#loose.wasHere(content) || this.#looseFiles++ < LOOSE_FILES);
      if (isThere || isLoose) flush(end);
      else fresh.set(content.sha256, content);
      if (isLoose)
        this.#loose.add(inflated(Buffer.from(bytes.subarray(at, end)), content.size), content, this.#nextScratch());
      at = end;
    }
    flush(at);
  }

  /** Has the small files of a build also written out when they are fetched. */
  wantDraft(digest: string): void {
    this.#drafts.set(digest, { newFolder: () => this.scratchPath() });
  }

  /** What takes in the files of a build. */
  sinkFor(digest: string): ContentSink {
    const [add, addAll, addFile] = [this.add.bind(this), this.addAll.bind(this), this.addFile.bind(this)];
    return { add, addAll, addFile, draft: this.#drafts.get(digest) };
  }

  /** Hands over the draft of a build, if one was made. */
  takeDraft(digest: string): FolderDraft['written'] {
    const written = this.#drafts.get(digest)?.written;
    this.#drafts.delete(digest);
    return written;
  }

  /** Where a file is, if a pack has it. That holds until more is added. */
  packed({ sha256: digest }: Pick<Content, 'sha256'>): Packed | undefined {
    return this.#packs.find(digest);
  }

  /** Lets other runs see all that has been added. */
  flush(): void {
    this.#packs.seal();
  }

  /** Passes a file's content on in blocks, each valid only during the call. It may stop at the end of `span`. */
  async stream(content: Pick<Content, 'sha256'>, take: (block: Buffer) => void, span?: Span): Promise<void> {
    const packed = this.packed(content);
    if (packed) take(readPacked(packed).subarray(span?.start, span?.end));
    else await readBlocks(this.pathOf(content), this.#context.signal, take, span);
  }

  async addFile(fill: (path: string) => Promise<Content>): Promise<Content> {
    const temporary = await this.scratchPath();
    return this.#loose.commit(temporary, await fill(temporary));
  }

  /** Takes in an installed file, sharing its blocks where the filesystem can. Says whether it had this content. */
  async addInstalled(location: string, expected: Content, mayLink: boolean): Promise<boolean> {
    const { signal } = this.#context;
    const temporary = await this.scratchPath();
    if (!mayLink || expected.size < LARGE_FILE || !shareFile(location, temporary)) {
      return (await this.add((write) => readBlocks(location, signal, write))).sha256 === expected.sha256;
    }
    const content = await hashFile(temporary, signal);
    if (content.sha256 === expected.sha256) this.#loose.commit(temporary, content);
    return content.sha256 === expected.sha256;
  }

  /** The entries whose content the store lacks. A file whose mark is broken is hashed; with `deep`, every file is. */
  async lacking(entries: readonly TreeEntry[], deep: boolean = false): Promise<TreeEntry[]> {
    const lacking: TreeEntry[] = [];
    for (const entry of entries) {
      if (entry.link === undefined && !this.#isPacked(entry, deep) && !(await this.#loose.holds(entry, deep)))
        lacking.push(entry);
    }
    const mayHaveCome = lacking.some(({ size }) => size < SMALL_FILE) && this.#packs.refresh();
    return mayHaveCome ? lacking.filter((entry) => !this.#isPacked(entry, deep)) : lacking;
  }

  #isPacked({ sha256: digest, size }: Content, deep: boolean): boolean {
    const packed = size < SMALL_FILE ? this.#packs.find(digest, deep) : undefined;
    return packed?.size === size;
  }

  /** Drops a file that was found to be damaged, and gives the error that says so. */
  dropDamaged(entry: TreeEntry): WorldlockError {
    if (!this.#packs.drop(entry.sha256)) fs.rmSync(this.pathOf(entry), { force: true });
    return new WorldlockError('store-damaged', `the store's copy of ${entry.path} was damaged, and has been dropped`, {
      hint: 'run the command again to fetch it',
    });
  }

  /** All that a tree says of a file, if the store has it intact. */
  async content({ sha256, size }: Content): Promise<Content | undefined> {
    if ((await this.lacking([{ path: '', sha256, size }])).length > 0) return undefined;
    const hash = new ContentHash();
    await this.stream({ sha256 }, (block) => hash.update(block));
    return hash.finish();
  }

  sha1(content: Content): Promise<string> {
    return this.files({ digest: '', entries: [{ path: '', ...content }] }, '', '').sha1('');
  }

  /** The file list with this digest. The files themselves may not all be here. */
  tree(digest: string): Tree | undefined {
    const tree = this.#trees.get(digest) ?? readTreeFile(this.#treePath(digest), digest);
    if (tree && this.isEntered) this.#trees.set(digest, tree);
    return tree;
  }

  /** The tree with this digest, if the store has all of it. */
  async wholeTree(digest: string, deep: boolean = false): Promise<Tree | undefined> {
    const tree = this.tree(digest);
    return tree && (await this.lacking(tree.entries, deep)).length === 0 ? tree : undefined;
  }

  #treePath(digest: string): string {
    return join(this.folder, 'trees', `${digest}.json`);
  }

  saveTree(tree: Tree): void {
    this.flush();
    if (!this.#trees.has(tree.digest)) writeTreeFile(this.#treePath(tree.digest), tree, false);
  }

  /** A small file's content, if the store has it intact. */
  read(content: Pick<Content, 'sha256'>): Buffer | undefined {
    const [packed, path] = [this.packed(content), this.pathOf(content)];
    const bytes = unlessMissing(() => (packed ? readPacked(packed) : fs.readFileSync(path)));
    return bytes && sha256(bytes) === content.sha256 ? bytes : undefined;
  }

  /** Read access to a tree that is here. */
  files(tree: Tree, origin: string, stem: string): HashedFiles {
    const files = packageFiles(origin, stem, tree.entries, (entry, take, span) => this.stream(entry, take, span));
    return { ...files, tree };
  }

  /** What was found earlier in a folder or archive that has not changed since, going by its stamp. */
  recall(stamp: string): Seen | undefined {
    return this.recallFile(`${sha256(stamp)}.json`);
  }

  recallFile(name: string): Seen | undefined {
    return readReplaceable(SEEN, join(this.folder, 'seen', name));
  }

  remember(stamp: string, seen: Seen): void {
    writeStored(SEEN, join(this.folder, 'seen', `${sha256(stamp)}.json`), seen, false);
  }
}
