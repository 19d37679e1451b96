/** Finds the files of a commit that this machine has already, from any commit. */

import { createHash, type Hash } from 'node:crypto';
import fs from 'node:fs';
import { dirname } from 'node:path';
import { groupBy } from '../../collections/order.js';
import { makeFolder, unlessMissing } from '../../disk/files.js';
import type { Content } from '../../disk/hash.js';
import { ifAllowed } from '../../disk/modes.js';
import type { Session } from '../../session/session.js';
import type { ReusableFile } from '../../store/reusable.js';
import { streamReusable } from '../../store/reusable.js';
import type { HubFile } from './hub.js';

/** One line of the list: its format, git's id, then the content's SHA-256, size, CRC-32 and whether it is a program. */
const LINE = /^1 ([0-9a-f]{40}) ([0-9a-f]{64}) (\d+) (\d+) ([01])$/gm;

/** A hash that gives git's id for content of this size. */
export function blobHash(size: number): Hash {
  return createHash('sha1').update(`blob ${size}\0`);
}

/** What the store has of one repository. The Hub names small files by git's ids, so a list says what each was. */
export class Held {
  readonly #session: Session;
  readonly #list: string;
  readonly #byOid = new Map<string, Content>();

  constructor(session: Session, repository: string) {
    this.#session = session;
    this.#list = session.store.partialPath(`ids of hf://${repository}`);
    const text = unlessMissing(() => fs.readFileSync(this.#list, 'latin1')) ?? '';
    for (const [, oid = '', sha256 = '', size, crc32, isProgram] of text.matchAll(LINE))
      this.#byOid.set(oid, {
        sha256,
        size: Number(size),
        crc32: Number(crc32),
        ...(isProgram === '1' && { program: true }),
      });
  }

  /** Notes what a file was, once the store has it. */
  note({ oid }: HubFile, content: Content): void {
    if (this.#byOid.get(oid)?.sha256 === content.sha256 || !this.#session.store.isEntered) return;
    if (this.#byOid.size === 0) makeFolder(dirname(this.#list));
    this.#byOid.set(oid, content);
    ifAllowed(() =>
      fs.appendFileSync(
        this.#list,
        `1 ${oid} ${content.sha256} ${content.size} ${content.crc32} ${content.program ? 1 : 0}\n`,
      ),
    );
  }

  /** A file's content, if the store has it. */
  async find(file: HubFile): Promise<ReusableFile | undefined> {
    const { store } = this.#session;
    const { path, size, oid, lfs } = file;
    const noted = this.#byOid.get(oid);
    const isRight = noted?.size === size && noted.sha256 === (lfs?.sha256 ?? noted.sha256);
    const content = isRight
      ? (await store.lacking([{ path, ...noted }])).length === 0 && noted
      : lfs?.sha256 && (await store.content({ sha256: lfs.sha256, size }));
    return content ? { entry: { path, ...content } } : undefined;
  }

  /** As `find`, for some files, which may also be among those of other versions. */
  async findAll(files: readonly HubFile[], reusable: readonly ReusableFile[]): Promise<Map<HubFile, ReusableFile>> {
    const found = new Map<HubFile, ReusableFile>();
    const [bySha256, bySize] = [
      new Map(reusable.map((one) => [one.entry.sha256, one])),
      groupBy(reusable, ({ entry }) => entry.size),
    ];
    const byOid = new Map<string, ReusableFile>();
    for (const file of files) {
      const known = bySha256.get(file.lfs?.sha256 ?? '') ?? (await this.find(file));
      for (const other of known || file.lfs ? [] : (bySize.get(file.size) ?? [])) {
        const hash = blobHash(file.size);
        await streamReusable(this.#session, other, (block) => hash.update(block));
        byOid.set(hash.digest('hex'), other);
      }
      if (!known && !file.lfs) bySize.delete(file.size);
      const twin = known ?? byOid.get(file.oid);
      if (twin) found.set(file, twin);
    }
    return found;
  }
}
