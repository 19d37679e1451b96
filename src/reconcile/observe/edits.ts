/** The files of installed packages that are not as they were installed: what `diff` shows, `save` keeps and a record holds. */

import { join } from 'node:path';
import { sortedBy } from '../../collections/order.js';
import { follow } from '../../disk/files.js';
import { walkFolder } from '../../disk/folder.js';
import type { Engine } from '../../engines/engine.js';
import { entriesByPath, type TreeEntry } from '../../model/files/tree.js';
import { isIgnored } from '../../model/names.js';
import type { LocalEdit } from '../../model/results.js';
import type { Session } from '../../session/session.js';
import type { Receipt } from '../state/receipts.js';
import { slotOf, type Target, type Wanted } from '../state/target.js';
import type { KnownFolder } from './facts.js';
import { Observer } from './observe.js';

/** One such file. */
export interface Edit extends LocalEdit {
  readonly wanted: Wanted;
  readonly location: string;
  /** As it was installed. */
  readonly entry?: TreeEntry;
  /** `other` is an added file that the engine is not known to read. */
  readonly kind: 'customisation' | 'drift' | 'other';
  /** For a customisation, the digest of its effect. */
  readonly effect?: string;
}

function editsIn(engine: Engine, wanted: Wanted, { survey, customisations }: KnownFolder): Edit[] {
  const effects = new Map(customisations.map(({ path, digest }) => [path, digest]));
  const of = (
    path: string,
  ): Pick<Edit, 'wanted' | 'label' | 'engine' | 'package' | 'path' | 'location' | 'effect'> => ({
    wanted,
    label: wanted.label,
    engine: wanted.engine,
    package: wanted.name,
    path,
    location: join(wanted.root, wanted.path, path),
    effect: effects.get(path),
  });
  const isWritten = (path: string): boolean =>
    isIgnored(path) ||
    /(?:^|\/)__pycache__(?:\/|$)/.test(path) ||
    ['output', 'cache'].includes(engine.placing.role(path, false) ?? '');
  const added = survey.added
    .filter(({ path, role }) => !isWritten(path) && (role !== 'editable' || effects.has(path)))
    .flatMap(({ path, location, stats }) =>
      stats.isDirectory()
        ? walkFolder(location, (inner) => isWritten(`${path}/${inner}`)).map((one) => ({
            ...one,
            path: `${path}/${one.path}`,
          }))
        : { path, location },
    );
  const entries = entriesByPath(survey.tree);
  const edits: Edit[] = [
    ...survey.changed.flatMap(({ path, location, entry, role }): Edit[] =>
      role && !effects.has(path)
        ? []
        : [
            {
              ...of(path),
              location,
              entry,
              change: follow(location)?.isFile() ? 'modified' : 'missing',
              kind: role ? 'customisation' : 'drift',
            },
          ],
    ),
    ...survey.drift.flatMap(({ path, kind }): Edit[] =>
      kind === 'missing' ? [{ ...of(path), entry: entries.get(path), change: kind, kind: 'drift' }] : [],
    ),
    ...added.flatMap(({ path, location }): Edit[] =>
      follow(location)?.isFile()
        ? [{ ...of(path), location, change: 'added', kind: effects.has(path) ? 'customisation' : 'other' }]
        : [],
    ),
  ];
  return sortedBy(edits, ({ path }) => path);
}

/** A target's packages as they are installed, each with its receipt and its edits. One that is not installed has neither. */
export async function installedEdits(
  session: Session,
  target: Target,
  deep: boolean = false,
): Promise<{ wanted: Wanted; receipt?: Receipt; edits: Edit[]; observer: Observer }[]> {
  const observer = new Observer(session, target, { deep, mayAsk: false });
  const roots = await observer.observe();
  const receipts = new Map(
    roots.flatMap(({ root, receipts }) => receipts.map((one) => [join(root, slotOf(one)), one])),
  );
  return target.packages.map((wanted) => {
    const folder = roots.find(({ root }) => root === wanted.root)?.folders.get(slotOf(wanted));
    if (folder?.kind !== 'managed') return { wanted, edits: [], observer };
    return {
      wanted,
      receipt: receipts.get(join(wanted.root, slotOf(wanted))),
      edits: editsIn(session.engines.named(wanted.engine), wanted, folder),
      observer,
    };
  });
}
