import fs from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';
import { inspect, listFolder, remove, writeAtomically } from '../../disk/files.js';
import { entriesByPath, sha256, type Tree } from '../../model/files/tree.js';
import type { KeepReason } from '../../model/results.js';
import { readEditable } from '../observe/customisation.js';
import type { KnownFolder } from '../observe/facts.js';
import type { Found } from '../observe/survey.js';
import { type Step, subjectOf } from '../plan/step.js';
import { type Journal, locate, type Spot } from '../state/journal.js';
import type { Run } from './run.js';
import { userFileActions } from './user-files.js';

/** What staging found out about one step's user files. */
export interface Outcome {
  readonly carried: string[];
  readonly kept: { readonly found: Found; readonly reason: KeepReason }[];
  /** Sentences on what lost in a merge. */
  readonly notes: string[];
}

/** Moves the user's files from one step's outgoing folder to its staged one, on paper. */
export class Carrier {
  readonly moves: Journal['moves'] = [];
  readonly superseded: Journal['outgoing'][number]['superseded'] = [];
  readonly outcome: Outcome = { carried: [], kept: [], notes: [] };
  readonly #run: Run;
  readonly #step: Step;
  readonly #outgoing: KnownFolder;
  readonly #id: string;
  readonly #slot: number;

  constructor(run: Run, step: Step, outgoing: KnownFolder, id: string, slot: number) {
    this.#run = run;
    this.#step = step;
    this.#outgoing = outgoing;
    this.#id = id;
    this.#slot = slot;
  }

  async decide(next: Tree | undefined): Promise<void> {
    for (const { found, action } of userFileActions(
      this.#run.session.engines.named(subjectOf(this.#step).engine),
      this.#step,
      this.#run.policy,
      next,
    )) {
      if (action === 'merge' && next) await this.#merge(found, next);
      else if (action === 'carry' || action === 'merge')
        await this.#carry(
          found,
          next,
          this.#outgoing.survey.changed.some((one) => one === found),
        );
      else if (['in-the-way', 'edited', 'customised'].includes(action))
        await this.#keepUnlessShipped(found, next, action);
      else this.outcome.kept.push({ found, reason: action });
    }
  }

  /** A file's spot before (`old`) or after (`new`) it is carried, as the disk spells it. */
  #spot(side: 'old' | 'new', found: Found, ending: string = ''): Spot {
    const spelled = relative(join(this.#step.root, this.#outgoing.path), found.location).split(sep).join('/');
    const folders = found.path.split('/').slice(0, -1);
    const path = side === 'old' ? spelled : [...folders, spelled.split('/').at(-1)].join('/');
    return { area: 'staging', path: `${side}/${this.#slot}/${path}${ending}` };
  }

  #locate(spot: Spot): string {
    return locate(this.#run.observer.rootState(this.#step.root), this.#id, spot);
  }

  async #carry(found: Found, next: Tree | undefined, replaces: boolean): Promise<void> {
    const to = this.#spot('new', found);
    const there = inspect(this.#locate(to));
    const parentIsFile = !there && inspect(dirname(this.#locate(to)))?.isDirectory() === false;
    if (there?.isDirectory() && found.stats.isDirectory()) {
      for (const { name } of listFolder(found.location)) {
        const location = join(found.location, name);
        const stats = inspect(location);
        if (stats) await this.#carry({ path: `${found.path}/${name.normalize('NFC')}`, location, stats }, next, false);
      }
    } else if (parentIsFile || (there && !(replaces && there.isFile()))) await this.#keepUnlessShipped(found, next);
    else {
      if (there) remove(this.#locate(to));
      // Moving a folder takes leave to write in it. Asking now gives an error with the path that the user knows.
      if (found.stats.isDirectory()) fs.accessSync(found.location, fs.constants.W_OK);
      this.moves.push({ from: this.#spot('old', found), to });
      this.outcome.carried.push(found.path);
    }
  }

  /** A file of the user's that the package now ships, byte for byte, need not be kept. */
  async #keepUnlessShipped(found: Found, next: Tree | undefined, reason: KeepReason = 'in-the-way'): Promise<void> {
    const entry = next?.entries.find(({ path }) => path === found.path);
    const same =
      entry?.size === found.stats.size &&
      found.stats.isFile() &&
      (await this.#run.observer.hasher.hash(found)).sha256 === entry.sha256;
    if (same) this.superseded.push({ path: found.path, sha256: entry.sha256 });
    else this.outcome.kept.push({ found, reason });
  }

  async #merge(found: Found, next: Tree): Promise<void> {
    const { session, observer } = this.#run;
    const { wanted, root } = this.#step;
    const entryIn = (tree: Tree | undefined): ReturnType<Tree['entries']['find']> =>
      tree && entriesByPath(tree).get(found.path);
    const [before, after] = [entryIn(this.#outgoing.survey.tree), entryIn(next)];
    const laid = entryIn(wanted?.overlay === undefined ? undefined : session.store.tree(wanted.overlay));
    const isRepair = next.digest === this.#outgoing.survey.tree.digest;
    if (isRepair || (before?.sha256 === after?.sha256 && !laid)) return this.#carry(found, next, true);

    const format = (await session.engines.named(subjectOf(this.#step).engine).reading.format()).editable;
    const [current, shipped] = [readEditable(found), after && session.store.read(after)];
    if (!format || !current || !shipped) return this.#keepUnlessShipped(found, next);
    const base = before && observer.original(observer.rootState(root), before);
    const merged = format.merge({ base, current, next: shipped, overlay: laid && session.store.read(laid) });
    // It is synced, as it becomes the only copy of the user's rows.
    if (!merged.content.equals(shipped)) writeAtomically(this.#locate(this.#spot('new', found)), merged.content);
    this.outcome.carried.push(found.path);
    this.outcome.notes.push(
      ...[...merged.usersLosses, ...merged.packagesLosses].map((loss) => `${found.path}: ${loss}`),
    );
    if (merged.usersLosses.length + merged.packagesLosses.length === 0 && found.stats.isFile()) {
      this.superseded.push({ path: found.path, sha256: sha256(current) });
      return;
    }
    this.outcome.kept.push({ found, reason: 'merged' });
    if (merged.packagesLosses.length === 0) return;
    const copy: Spot = { area: 'staging', path: `shipped-${this.#slot}-${this.moves.length}` };
    fs.writeFileSync(this.#locate(copy), shipped);
    this.moves.push({ from: copy, to: this.#spot('old', found, '.shipped') });
  }
}
