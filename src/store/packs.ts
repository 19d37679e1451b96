/** All the packs of a store, and one table in which to look their files up. */

import { basename, join } from 'node:path';
import { sumOf } from '../collections/order.js';
import { listFolder } from '../disk/files.js';
import type { Packable } from '../disk/sink.js';
import { Pack, type Packed } from './pack.js';

/** More than a pack has files, so that one number can name both. */
const STRIDE = 65_536;
/** A pack is sealed after this long, or an eighth of the run's time, so that a kill loses little of a slow download. */
const SEAL_AFTER_MS = 2000;

/** The packs in one folder, as one run knows them. */
export class Packs {
  readonly folder: string;
  readonly #mayWrite: boolean;
  readonly #packs: Pack[] = [];
  #names: Set<string> | undefined;
  /** By the first bits of a SHA-256. Where a key is taken, the next free one is used. */
  readonly #table = new Map<number, number>();
  #open: { readonly pack: Pack; readonly number: number; readonly due: number } | undefined;
  readonly #started = Date.now();

  constructor(folder: string, mayWrite: boolean) {
    this.folder = folder;
    this.#mayWrite = mayWrite;
  }

  /** Takes in the packs that other runs have added, and says whether there were any. */
  refresh(): boolean {
    this.#names ??= new Set();
    const [names, before] = [this.#names, this.#packs.length];
    for (const { name } of listFolder(this.folder).filter((entry) => !names.has(entry.name))) {
      names.add(name);
      const pack = Pack.open(join(this.folder, name));
      if (pack instanceof Pack) this.#list(pack, this.#packs.push(pack) - 1, 0);
    }
    return this.#packs.length > before;
  }

  #list(pack: Pack, packNumber: number, from: number): void {
    for (let number = from; number < pack.count; number++) {
      let key = pack.keyAt(number);
      while (this.#table.has(key)) key++;
      this.#table.set(key, packNumber * STRIDE + number);
    }
  }

  #lookUp(digest: string, deep: boolean): [Pack, number] | undefined {
    if (!this.#names) this.refresh();
    for (let key = Number.parseInt(digest.slice(0, 7), 16); ; key++) {
      const value = this.#table.get(key);
      if (value === undefined) return undefined;
      const [pack, number] = [this.#packs[Math.floor(value / STRIDE)] as Pack, value % STRIDE];
      if (pack.sha256At(number) === digest && pack.holds(number, deep, this.#mayWrite)) return [pack, number];
    }
  }

  /** Where an intact file with this SHA-256 is. It holds until the next `add` or `seal`. */
  find(digest: string, deep: boolean = false): Packed | undefined {
    const found = this.#lookUp(digest, deep);
    return found?.[0].placeOf(found[1]);
  }

  /** Stops offering a file that was found damaged, and says whether it was a packed one. */
  drop(digest: string): boolean {
    const found = this.#lookUp(digest, false);
    found?.[0].drop(found[1]);
    return found !== undefined;
  }

  /** Packs files whose bytes lie one after another. `scratch` gives a path for a new pack. */
  add(bytes: Uint8Array, contents: readonly Packable[], scratch: () => string): void {
    if (contents.length === 0) return;
    if (!this.#open) {
      const [pack, now] = [Pack.create(scratch()), Date.now()];
      const due = now + Math.max(SEAL_AFTER_MS, (now - this.#started) / 8);
      this.#open = { pack, number: this.#packs.push(pack) - 1, due };
    }
    const { pack, number, due } = this.#open;
    const taken = pack.append(bytes, contents);
    this.#list(pack, number, pack.count - taken);
    if (pack.isFull || Date.now() > due) this.seal();
    if (taken < contents.length)
      this.add(bytes.subarray(sumOf(contents.slice(0, taken), ({ length }) => length)), contents.slice(taken), scratch);
  }

  /** Lets other runs see what has been added. */
  seal(): void {
    const pack = this.#open?.pack;
    this.#open = undefined;
    pack?.seal(this.folder, false);
    if (pack) this.#names?.add(basename(pack.path));
  }
}
