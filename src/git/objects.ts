/** Reads the objects of a repository of our own, exactly as they were committed. No filter or setting touches them. */

import type { ChildProcessWithoutNullStreams } from 'node:child_process';
import { Gate } from '../collections/gate.js';
import { WorldlockError } from '../model/errors.js';
import { assertSmall } from '../model/files/package-files.js';
import type { Session } from '../session/session.js';
import { startGit, stopGit } from './command.js';

/** One name in a git tree. */
export interface GitEntry {
  /** In NFC. */
  readonly name: string;
  readonly id: string;
  readonly kind: 'file' | 'link' | 'folder' | 'submodule';
}

/** What git says of an object before its content. */
interface Header {
  readonly id: string;
  readonly size: number;
}

const KINDS: Readonly<Record<string, GitEntry['kind']>> = { '04': 'folder', '12': 'link', '16': 'submodule' };

/** The entries of a tree object. */
export function parseTree(bytes: Buffer, idLength: number): GitEntry[] {
  const entries: GitEntry[] = [];
  for (let start = 0; start < bytes.length; ) {
    const [space, end] = [bytes.indexOf(0x20, start), bytes.indexOf(0, start)];
    if (space < 0 || end < space) break;
    const kind = KINDS[bytes.toString('latin1', start, space).padStart(6, '0').slice(0, 2)] ?? 'file';
    start = end + 1 + idLength / 2;
    entries.push({
      name: bytes.toString('utf8', space + 1, end).normalize('NFC'),
      id: bytes.toString('hex', end + 1, start),
      kind,
    });
  }
  return entries;
}

/** One `git cat-file` for all reads, since a process for each would take longer than the download. */
export class ObjectReader {
  readonly #session: Session;
  readonly #child: ChildProcessWithoutNullStreams;
  readonly #blocks: AsyncIterator<Buffer>;
  readonly #turns = new Gate(1);
  #ahead: Buffer = Buffer.alloc(0);

  constructor(session: Session, folder: string) {
    this.#session = session;
    this.#child = startGit(session, { folder, args: ['cat-file', '--batch'] });
    this.#child.stderr.resume();
    this.#blocks = this.#child.stdout[Symbol.asyncIterator]();
    const ended = new Promise<void>((done) => this.#child.on('close', () => done()).on('error', () => done()));
    session.defer(() => {
      stopGit(this.#child);
      return ended;
    });
  }

  /** Passes an object's content on in blocks. Undefined when the repository lacks it. */
  async stream(name: string, take: (block: Buffer, header: Header) => void): Promise<Header | undefined> {
    const turn = await this.#turns.enter();
    try {
      this.#child.stdin.write(`${name}\n`);
      while (!this.#ahead.includes(0x0a)) this.#ahead = Buffer.concat([this.#ahead, await this.#next()]);
      const [id = '', , size] = String(this.#cut(this.#ahead.indexOf(0x0a) + 1)).split(' ');
      if (size === undefined) return undefined;
      const header = { id, size: Number(size) };
      await this.#content(header, take);
      return header;
    } finally {
      turn.end();
    }
  }

  /** A small object's content. */
  async read(name: string, shown: string, limit: number): Promise<(Header & { bytes: Buffer }) | undefined> {
    const blocks: Buffer[] = [];
    const header = await this.stream(name, (block, { size }) => {
      assertSmall(shown, size, limit);
      blocks.push(block);
    });
    return header && { ...header, bytes: Buffer.concat(blocks) };
  }

  /** All of it is read even when `take` throws, so that the next answer starts where it should. */
  async #content(header: Header, take: (block: Buffer, header: Header) => void): Promise<void> {
    let failure: { error: unknown } | undefined;
    for (let left = header.size + 1; left > 0; ) {
      if (this.#ahead.length === 0) this.#ahead = await this.#next();
      const block = this.#cut(left);
      left -= block.length;
      try {
        if (!failure) take(left === 0 ? block.subarray(0, -1) : block, header);
      } catch (error) {
        failure = { error };
      }
    }
    if (failure) throw failure.error;
  }

  #cut(most: number): Buffer {
    const block = this.#ahead.subarray(0, most);
    this.#ahead = this.#ahead.subarray(block.length);
    return block;
  }

  async #next(): Promise<Buffer> {
    const { value, done } = await this.#blocks.next();
    this.#session.signal.throwIfAborted();
    if (!done) return value;
    throw new WorldlockError('git', 'git stopped while it was reading what it had fetched', {
      hint: 'run the command again',
    });
  }
}
