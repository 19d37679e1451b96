/** What was seen in a root, as plain data. A plan is made from this alone. */

import type { Tree } from '../../model/files/tree.js';
import type { Receipt } from '../state/receipts.js';
import type { RootState } from '../state/root-state.js';
import type { Customisation } from './customisation.js';
import type { Neighbour } from './neighbours.js';
import type { Survey } from './survey.js';

/** A folder whose file list is known, so that the user's files can be told from the package's. */
export interface KnownFolder {
  /** `adoptable` was installed by other means, and has the shipped files of the wanted build. */
  readonly kind: 'managed' | 'adoptable';
  readonly path: string;
  readonly survey: Survey;
  readonly customisations: readonly Customisation[];
}

/** What is at a package's path. `undecided` is foreign too, but only a download can tell whether it matches. */
export type Folder =
  | { readonly kind: 'absent' }
  | { readonly kind: 'foreign' | 'undecided'; readonly version?: string; readonly builtIn?: boolean }
  | KnownFolder;

/** One root as it is. */
export interface RootFacts {
  readonly root: string;
  readonly receipts: readonly Receipt[];
  /** The `identityKey` of each spelling of this environment, in the target and in the receipts. */
  readonly ours: ReadonlySet<string>;
  /** By `slotOf`, for each wanted package and each that this environment put here. */
  readonly folders: ReadonlyMap<string, Folder>;
  /** By the same, for a package that shares its folder and is to change: the files that are at its new paths already. */
  readonly arrivals?: ReadonlyMap<string, KnownFolder>;
  /** The file lists of the packages that share folders, by digest, as far as they are known. */
  readonly sharedTrees?: ReadonlyMap<string, Tree>;
  /** By a wanted path, the folders of nobody's that the engine would load in its place. */
  readonly rivals?: ReadonlyMap<string, readonly string[]>;
  readonly neighbours: readonly Neighbour[];
  /** A folder or archive that the environment installs from, if one lies in those folders. */
  readonly input: string | undefined;
  /** A switch has begun and not ended, so what was seen may be half of it. */
  readonly interrupted: boolean;
}

/** A root with its own files, and with what only applying needs to know. */
export interface ObservedRoot extends RootFacts {
  readonly rootState: RootState;
  /** The machine has restarted since files were last written here, so those were hashed. */
  readonly isSuspect: boolean;
  /** An earlier run left things behind. */
  readonly untidy: boolean;
}
