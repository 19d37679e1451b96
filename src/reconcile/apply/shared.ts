/**
 * Stages the packages that own files and not folders. A file that is right stays where it is, and nothing moves that is
 * not a package's or in the way of one. New files move in by the highest folder that does not exist yet.
 */

import { join } from 'node:path';
import { inspect } from '../../disk/files.js';
import { readLink, walkFolder } from '../../disk/folder.js';
import type { NewFile } from '../../disk/modes.js';
import { folderTest } from '../../disk/stats.js';
import type { Tree, TreeEntry } from '../../model/files/tree.js';
import { folderOf, parentsOf } from '../../model/names.js';
import type { KeepReason } from '../../model/results.js';
import { placeTree } from '../../store/place.js';
import { pathFrom } from '../observe/shared.js';
import type { Found } from '../observe/survey.js';
import { clashInRoot } from '../plan/conflicts.js';
import type { RootPlan } from '../plan/plan.js';
import { type Step, subjectOf } from '../plan/step.js';
import { type Journal, locate, type Spot } from '../state/journal.js';
import { slotOf } from '../state/target.js';
import type { Outcome } from './carry.js';
import type { Run } from './run.js';
import { settleFile } from './settle.js';

/** A file that is to be below the root, at the path of its entry. */
interface Arriving {
  readonly entry: TreeEntry;
  readonly step: Step;
}

const below = (folder: string, path: string): string => (folder === '.' ? path : `${folder}/${path}`);

/** Writes the moves for all such packages of one root into its journal. Paths start at the root. */
export class SharedSwitch {
  readonly #run: Run;
  readonly #plan: RootPlan;
  readonly #journal: Journal;
  readonly #outcomes: Map<Step, Outcome>;
  /** What is moved away, so that nothing is at or below these paths afterwards. */
  readonly #cleared = new Set<string>();
  /** The hashes of the files that were found intact. */
  readonly #known = new Map<string, string>();
  readonly #isFolder: (path: string) => boolean;

  constructor(run: Run, plan: RootPlan, journal: Journal, outcomes: Map<Step, Outcome>) {
    this.#run = run;
    this.#plan = plan;
    this.#journal = journal;
    this.#outcomes = outcomes;
    this.#isFolder = folderTest(plan.state.root);
  }

  /** Takes each step with its new file list. */
  async stage(steps: ReadonlyMap<Step, Tree | undefined>, newFile: NewFile): Promise<void> {
    const { root, rootState } = this.#plan.state;
    const treeAt = (digest: string): Tree | undefined => rootState.tree(digest) ?? this.#run.session.store.tree(digest);
    const changing = new Set([...steps.keys()].flatMap(({ wanted }) => (wanted ? slotOf(wanted) : [])));
    const trees = new Map(this.#plan.receipts.map(({ shares, tree }) => [tree, shares && treeAt(tree)]));
    const clash = clashInRoot(root, this.#plan.receipts, (digest) => trees.get(digest));
    if (clash) throw clash;
    const staying = new Set(
      this.#plan.receipts.flatMap((one) =>
        changing.has(slotOf(one)) ? [] : (trees.get(one.tree)?.entries ?? []).map(({ path }) => below(one.path, path)),
      ),
    );
    const arriving = new Map<string, Arriving>();
    for (const [step, tree] of steps) {
      this.#outcomes.set(step, { carried: [], kept: [], notes: [] });
      for (const { path, survey } of [step.outgoing, step.arrival].filter((folder) => folder !== undefined))
        for (const { entry } of survey.intact) this.#known.set(below(path, entry.path), entry.sha256);
      for (const entry of tree?.entries ?? []) {
        const path = below(subjectOf(step).path, entry.path);
        arriving.set(path, { entry: { ...entry, path }, step });
      }
    }
    const isLeaving = new Set(
      [...steps.keys()].flatMap(
        ({ outgoing }) =>
          outgoing?.survey.tree.entries.flatMap(({ path, link }) =>
            link === undefined ? [] : below(outgoing.path, path),
          ) ?? [],
      ),
    );
    for (const [path, { entry }] of arriving) {
      // What is seen through a link that is about to go will not be there.
      if (
        !this.#isFolder(folderOf(path)) ||
        (isLeaving.size > 0 && parentsOf(path).some((parent) => isLeaving.has(parent))) ||
        !(await this.#holds(entry))
      )
        continue;
      arriving.delete(path);
      staying.add(path);
    }
    for (const [index, step] of [...steps.keys()].entries())
      this.#retire(step, `old/shared-${index}`, (path) => staying.has(path) && !arriving.has(path));
    const tops = new Set([...arriving.values()].map((one) => this.#makeRoom(one)));
    await placeTree(
      this.#run.session,
      { digest: '', entries: [...arriving.values()].map(({ entry }) => entry) },
      locate(rootState, this.#journal.id, { area: 'staging', path: 'new/shared' }),
      {
        executables: [],
        isWritable: () => false,
        newFile,
        outgoing: new Map(),
        drafts: [...steps.keys()].flatMap(({ wanted }) =>
          wanted ? { written: this.#run.session.store.takeDraft(wanted.shipped), at: wanted.path } : [],
        ),
      },
    );
    for (const path of tops)
      this.#journal.moves.push({ from: { area: 'staging', path: `new/shared/${path}` }, to: { area: 'root', path } });
  }

  #found(path: string): Found | undefined {
    const location = join(this.#plan.state.root, path);
    const stats = inspect(location);
    return stats && { path, location, stats };
  }

  /** Whether a file is there as it should be. If so, it is marked. */
  async #holds(entry: TreeEntry): Promise<boolean> {
    const found = this.#found(entry.path);
    if (!found) return false;
    if (entry.link !== undefined) return found.stats.isSymbolicLink() && readLink(found.location) === entry.link;
    if (!found.stats.isFile() || found.stats.size !== entry.size) return false;
    if ((this.#known.get(entry.path) ?? (await this.#run.observer.hasher.hash(found)).sha256) !== entry.sha256)
      return false;
    settleFile({ ...found, entry }, [], undefined);
    return true;
  }

  #moveOut(path: string, to: Spot): void {
    this.#cleared.add(path);
    this.#journal.moves.push({ from: { area: 'root', path }, to });
  }

  #keep(step: Step, path: string, found: Found, reason: KeepReason): void {
    this.#moveOut(path, { area: 'kept', path });
    this.#outcomes.get(step)?.kept.push({ found, reason });
  }

  /** Moves away the files of a step's old build that do not stay. */
  #retire(step: Step, staged: string, stays: (path: string) => boolean): void {
    const { outgoing, wanted, inPlace } = step;
    if (!outgoing || inPlace) return;
    const { tree, intact, changed } = outgoing.survey;
    const goes = ({ path }: Found): boolean =>
      !stays(below(outgoing.path, path)) && !this.#cleared.has(below(outgoing.path, path));
    for (const { path } of intact.filter(goes))
      this.#moveOut(below(outgoing.path, path), { area: 'staging', path: `${staged}/${path}` });
    for (const found of changed.filter(goes))
      this.#keep(step, below(outgoing.path, found.path), found, wanted ? 'edited' : 'removed');
    this.#plan.state.rootState.saveTree(tree);
    const { engine } = subjectOf(step);
    this.#journal.outgoing.push({
      staged,
      path: outgoing.path,
      engine,
      tree: tree.digest,
      changed: [],
      superseded: [],
    });
  }

  /** Clears the way for a file, and gives the path at which it moves in: its own, or that of a folder above it. */
  #makeRoom({ entry, step }: Arriving): string {
    const isFolder = (path: string): boolean => !this.#cleared.has(path) && this.#isFolder(path);
    const top = parentsOf(entry.path).find((parent) => !isFolder(parent)) ?? entry.path;
    const found = this.#cleared.has(top) ? undefined : this.#found(top);
    if (!found) {
      this.#cleared.add(top);
      return top;
    }
    const isEmptied = found.stats.isDirectory();
    for (const one of isEmptied
      ? walkFolder(found.location).map((file) => ({ ...file, path: `${top}/${file.path}` }))
      : [found])
      if (!this.#cleared.has(one.path))
        this.#keep(step, one.path, { ...one, path: pathFrom(subjectOf(step).path, one.path) }, 'in-the-way');
    if (isEmptied) this.#moveOut(top, { area: 'staging', path: `old/emptied-${this.#journal.moves.length}` });
    return top;
  }
}
