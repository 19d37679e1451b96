/** Keeps what a search of a source could not read, so that nothing which looks like a package is passed over in silence. */

import { damagedArchive } from '../archive/byte-source.js';
import { errorAt, hasCode, toWorldlockError, type WorldlockError } from '../model/errors.js';
import { mayBeArchive, unreadArchive } from '../model/files/kinds.js';
import { baseName } from '../model/names.js';

const wordsOf = (text: string): string =>
  ` ${text
    .toLowerCase()
    .replace(/[^\p{L}]+/gu, ' ')
    .trim()} `;

/** What a search could not read. */
export class Unreadable {
  readonly #warn: (error: WorldlockError) => void;
  readonly #found = new Map<string, WorldlockError>();
  readonly #passedOver = new Map<string, WorldlockError>();

  constructor(warn: (error: WorldlockError) => void) {
    this.#warn = warn;
  }

  /** Notes why a path cannot be read, unless the cause is not that path's. */
  note(path: string, cause: unknown): WorldlockError {
    const error = toWorldlockError(cause);
    if (hasCode(error, 'internal', 'interrupted', 'no-space', 'git')) throw error;
    if (!this.#found.has(path)) this.#warn(error);
    this.#found.set(path, error);
    return error;
  }

  /** Notes a file that was not taken for a package. It is spoken of only if it is named like one that is asked for. */
  passOver(path: string, why: string): void {
    this.#passedOver.set(path, errorAt('package-invalid', { file: path }, why, 'check that file'));
  }

  /** Notes a file that is not opened, as its name is not that of an archive which can be read. */
  noteUnopened(path: string): void {
    const unread = unreadArchive(path);
    if (unread) this.note(path, damagedArchive(path, unread.why, unread.hint));
    else if (mayBeArchive(baseName(path)))
      this.passOver(path, 'it is not read, as its name does not end like that of an archive; if it is one, rename it');
  }

  /** What is broken and named like a package may be its newest version, and choosing another would hide that. */
  assertNoneLike(name: string): void {
    for (const [path, error] of this.#found) if (wordsOf(path).includes(wordsOf(name))) throw error;
    this.mentionThoseLike(name);
  }

  /** Warns of what was passed over and is named like a package. */
  mentionThoseLike(name: string): void {
    for (const [path, error] of this.#passedOver) {
      if (!wordsOf(path).includes(wordsOf(name))) continue;
      this.#passedOver.delete(path);
      this.#warn(error);
    }
  }

  get messages(): string[] {
    return [...this.#found.values()].map(({ message }) => message);
  }
}
