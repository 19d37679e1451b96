import fs from 'node:fs';
import { createTwoFilesPatch } from 'diff';
import { follow } from '../../disk/files.js';
import { decodeExactly } from '../../formats/text.js';
import { LIMITS } from '../../model/limits.js';
import type { DiffResult } from '../../model/results.js';
import { listOf } from '../../model/words.js';
import { type Edit, installedEdits } from '../../reconcile/observe/edits.js';
import { operate } from '../operation.js';
import type { CommonOptions } from '../options.js';
import { lockOf, openProject, targetFor } from '../project.js';
import { packagesNamed, shownEdit } from './choose.js';

/** Options of `diff`. */
export interface DiffOptions extends CommonOptions {
  /** Default: all. */
  readonly package?: string;
  /** Hashes every file, instead of trusting sizes and times. */
  readonly deep?: boolean;
}

/** Beyond this many changed lines, finding the shortest diff takes too long. */
const MOST_CHANGED_LINES = 5000;

/** The control characters, but for white space and the escape that coloured logs have. */
const NOT_IN_TEXT = new RegExp(`[^\\P{Cc}\\s${String.fromCharCode(27)}]`, 'u');

function patchOf({ package: name, path, change }: Edit, sides: readonly (Buffer | undefined)[]): string | null {
  const [before, after] = sides.map((bytes) => bytes && decodeExactly(bytes).text);
  if (before === undefined || after === undefined || before === after || NOT_IN_TEXT.test(before + after)) return null;
  const [from, to] = [
    change === 'added' ? '/dev/null' : `a/${name}/${path}`,
    change === 'missing' ? '/dev/null' : `b/${name}/${path}`,
  ];
  const patch = createTwoFilesPatch(from, to, before, after, undefined, undefined, {
    context: 3,
    maxEditLength: MOST_CHANGED_LINES,
  });
  return patch?.slice(patch.indexOf('--- ')) ?? null;
}

/** The local edits and added files of installed packages, against what the lock installed. It makes no request. */
export function diff(options: DiffOptions = {}): Promise<DiffResult> {
  return operate(options, async (session) => {
    const project = await openProject(session);
    const target = await targetFor(session, project, lockOf(session, project));
    const chosen = new Set(packagesNamed(target, options.package));
    const installed = (await installedEdits(session, target, options.deep)).filter(({ wanted }) => chosen.has(wanted));
    const behind = installed.flatMap(({ wanted, receipt }) =>
      receipt?.tree === wanted.tree ? [] : (wanted.title ?? wanted.name),
    );
    if (behind.length > 0)
      session.emit({
        type: 'warning',
        message: `the locked build of ${listOf([...new Set(behind)], 'and', 5)} is not installed, so edits are shown against what is; run \`worldlock apply\``,
      });
    const files = installed.flatMap(({ edits, observer }) =>
      edits.map((edit) => {
        const { entry, location, wanted, change } = edit;
        const [from, to] = [entry?.size ?? null, change === 'missing' ? null : (follow(location)?.size ?? null)];
        const read = (): (Buffer | undefined)[] => [
          entry ? observer.original(observer.rootState(wanted.root), entry) : Buffer.alloc(0),
          to === null ? Buffer.alloc(0) : fs.readFileSync(location),
        ];
        return {
          ...shownEdit(edit),
          from,
          to,
          patch: Math.max(from ?? 0, to ?? 0) > LIMITS.manifestBytes ? null : patchOf(edit, read()),
        };
      }),
    );
    return { environment: target.owner.name, files };
  });
}
