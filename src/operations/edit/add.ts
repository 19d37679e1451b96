import { mapLimited } from '../../collections/tasks.js';
import { linksToOthers, starterSources } from '../../engines/engine.js';
import { withValue, writtenAt } from '../../environment/edit-yaml.js';
import type { EngineRequest } from '../../environment/environment.js';
import { readEnvironment } from '../../environment/read.js';
import { WorldlockError } from '../../model/errors.js';
import { ANY } from '../../model/range.js';
import type { EditResult } from '../../model/results.js';
import type { Session } from '../../session/session.js';
import { type Operation, operate } from '../operation.js';
import { type Addition, additionOf } from './addition.js';
import { Draft } from './draft.js';
import { listedIn, setEntry } from './entries.js';
import type { RemoveOptions } from './remove.js';

/** Options of `add`. */
export interface AddOptions extends RemoveOptions {
  /** Each `[label/]name[@range]`, or the URL or path of a package or of a git repository. */
  readonly packages: readonly string[];
  /** The engine entry, which is made if the file lacks it. */
  readonly engine?: string;
  readonly source?: string;
  readonly url?: string;
  readonly path?: string;
  /** A git repository to take it from. */
  readonly git?: string;
  /** The branch, tag or commit of that repository. */
  readonly ref?: string;
  /** The folder inside the repository or archive that is the package. */
  readonly from?: string;
  readonly overlay?: string;
  /** For plain files, its folder below the root. */
  readonly into?: string;
  /** Whether its file is an archive to unpack. Default: as its name says. */
  readonly unpack?: boolean;
}

/** Declared sources take the place of an engine's own server. It is added again when a package asks for it by its host. */
function addOwnServer(session: Operation, draft: Draft, { label, links }: Addition): void {
  const serves = (entry: EngineRequest | undefined, path: string): boolean =>
    entry?.sources.some((spec) => spec.type.servesPath?.(spec, path)) ?? false;
  const entry = draft.environment.engines.find((one) => one.label === label);
  const { official } = entry?.engine.resolving ?? {};
  const unserved = entry ? linksToOthers(entry.engine, [{ links }]).filter(([path]) => !serves(entry, path)) : [];
  if (!official || unserved.length === 0 || writtenAt(draft.text, ['sources', official.type]) !== 'nothing') return;
  const text = withValue(draft.text, ['sources', official.type], official);
  const then = readEnvironment(session, draft.file, text).engines.find((one) => one.label === label);
  if (!unserved.some(([path]) => serves(then, path))) return;
  draft.change(() => text);
  session.emit({ type: 'note', message: `the source ${official.type} is added: ${official.url}` });
}

/** Gives an entry that is new, or has nowhere to look for a name, what `init` would. */
function prepareEntry(session: Session, draft: Draft, { label, name, keys }: Addition): void {
  const entry = draft.environment.engines.find((one) => one.label === label);
  const engine = entry?.engine ?? session.engines.typed(label);
  if (!entry)
    draft.change((text) =>
      withValue(
        text,
        ['engines', label, ...(engine.resolving.runtime ? ['runtime'] : ['packages', name])],
        engine.resolving.runtime ? 'false' : ANY,
      ),
    );
  const isSought =
    Object.keys(keys).every((key) => key === 'overlay' || key === 'into') && !(entry && listedIn(entry).includes(name));
  if (!isSought || draft.environment.engines.some((one) => one.label === label && one.sources.length > 0)) return;
  for (const [source, written] of starterSources(engine)) {
    draft.change((text) => withValue(text, ['sources', source], written));
    session.emit({ type: 'note', message: `${label} had no source, so ${source} is added: ${written.url}` });
  }
}

/** Adds packages to the environment file, or changes their entries, and locks it. */
export function add(options: AddOptions): Promise<EditResult> {
  return operate(options, async (session) => {
    const draft = new Draft(session);
    if (
      options.packages.length !== 1 &&
      (options.packages.length === 0 ||
        (options.url ?? options.path ?? options.git ?? options.from ?? options.overlay) !== undefined)
    )
      throw new WorldlockError('usage', 'name one package', {
        hint: '--url, --path, --git, --from and --overlay are for one package at a time',
      });
    const listed = new Set(
      draft.environment.engines.flatMap((one) => listedIn(one).map((name) => `${one.label}/${name}`)),
    );
    const additions = await mapLimited(options.packages, 1, async (typed) => {
      const addition = await additionOf(session, draft, typed, options);
      prepareEntry(session, draft, addition);
      setEntry(draft, addition);
      addOwnServer(session, draft, addition);
      return addition;
    });
    let resolved = await draft.resolve(undefined, ({ label }, name) =>
      additions.some((one) => one.isLatest && one.label === label && one.name === name),
    );
    const unpinned = draft.text;
    const followsRef = (label: string, source: string): boolean =>
      resolved.lock.engines.some(
        (one) => one.label === label && one.sources.some(({ name, options }) => name === source && options?.ref),
      );
    for (const { label, name, range, isLatest } of additions) {
      const site = resolved.lock.engines.find((one) => one.label === label);
      const locked = site?.packages.find((one) => one.name === (site.aliases.get(name) ?? name));
      // A backend's packages move with the engine, and others with their `ref`, so a range on them would only get in the way.
      // On a version that is a date, it would stop at New Year, and where each upload has the next number, at once.
      const takesCaret =
        (isLatest || (range === undefined && !listed.has(`${label}/${name}`))) &&
        locked?.source &&
        !locked.offeredFor &&
        !name.includes('/') &&
        !followsRef(label, locked.source) &&
        /^(?!0\.0|20\d\d\b)\d+(?:\.\d+){0,2}$/.test(locked.version);
      if (takesCaret) setEntry(draft, { label, name, range: `^${locked.version}`, keys: {} });
      draft.edits.push({
        label,
        package: name,
        range: takesCaret ? `^${locked.version}` : (range ?? locked?.requested?.version ?? ANY),
      });
    }
    if (draft.text !== unpinned) resolved = await draft.resolve(resolved.lock);
    return draft.save(resolved);
  });
}
