import type { GcResult } from '../../model/results.js';
import { wholeNumber } from '../../model/settings.js';
import { collect, KEPT_STATES } from '../../reconcile/apply/gc.js';
import { operate } from '../operation.js';
import type { CommonOptions } from '../options.js';
import { ownerOf } from './history.js';

/** Options of `gc`. */
export interface GcOptions extends CommonOptions {
  /** How many earlier states of each environment stay within reach of `rollback`. Default: 3. */
  readonly keep?: number;
  /** Also deletes the user's files that earlier runs moved to kept folders. */
  readonly deleteKept?: boolean;
  /** Reports, and deletes nothing. */
  readonly dryRun?: boolean;
}

/** Frees what no installed state or recent history needs. */
export function gc(options: GcOptions = {}): Promise<GcResult> {
  return operate(options, async (session) => {
    const { deleteKept = false, dryRun = false } = options;
    const keep = wholeNumber(options.keep, 'the number of states to keep', KEPT_STATES, 0);
    // The variable may be set where its file is out of reach, which must not stop a `gc` that deletes no kept file.
    const isNarrowed = session.env !== undefined || (deleteKept && Boolean(session.host.variables.WORLDLOCK_ENV));
    const { files, bytes, kept, places } = await collect(session, {
      keep,
      deleteKept,
      dryRun,
      owner: isNarrowed ? ownerOf(session) : undefined,
      prefix: session.prefix,
    });
    return {
      store: session.store.folder,
      dryRun,
      freedFiles: files,
      freedBytes: bytes,
      places,
      kept,
      deletedKept: deleteKept,
    };
  });
}
