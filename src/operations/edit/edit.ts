import { mapLimited } from '../../collections/tasks.js';
import { follow } from '../../disk/files.js';
import { describePackage } from '../../engines/describe.js';
import { isRuntime } from '../../engines/engine.js';
import { withoutValue, withValue, writtenAt } from '../../environment/edit-yaml.js';
import type { EngineRequest } from '../../environment/environment.js';
import { pathInFile, urlAddress } from '../../environment/paths.js';
import { WorldlockError } from '../../model/errors.js';
import { shownPath, userPath } from '../../model/location.js';
import { nameProblem } from '../../model/names.js';
import { stemOf } from '../../model/package-files.js';
import { ANY } from '../../model/range.js';
import type { EditResult } from '../../model/results.js';
import { didYouMean } from '../../model/suggest.js';
import { isHttpUrl } from '../../model/urls.js';
import { listOf, quote } from '../../model/words.js';
import { openOrigin } from '../../origins/open.js';
import { engineOfPackage } from '../look/validate.js';
import { type Operation, operate } from '../operation.js';
import type { CommonOptions } from '../options.js';
import { Draft } from './draft.js';

/** Options of `remove`. */
export interface RemoveOptions extends CommonOptions {
  /** Each a name, or `label/name`. */
  readonly packages: readonly string[];
  /** The engine entry, where the file has several. */
  readonly engine?: string;
}

/** Options of `add`. */
export interface AddOptions extends RemoveOptions {
  /** Each `[label/]name[@range]`, or the URL or path of a package. */
  readonly packages: readonly string[];
  /** The engine entry, which is made if the file lacks it. */
  readonly engine?: string;
  readonly source?: string;
  readonly url?: string;
  readonly path?: string;
  readonly overlay?: string;
}

function listedIn({ packages, provided, engine }: EngineRequest): string[] {
  return [...packages, ...provided].map(({ name }) => name).filter((name) => !isRuntime(engine, name));
}

/** The label of the entry that a package goes to. An engine that the file lacks gets an entry. */
function labelFor(session: Operation, draft: Draft, named: string | undefined, name: string | undefined): string {
  const { engines } = draft.environment;
  const holders = engines.filter((one) => name !== undefined && listedIn(one).includes(name));
  const labelled = engines.filter(({ label }) => label === named);
  const ofEngine = (): EngineRequest[] => engines.filter(({ engine }) => engine === session.engines.typed(named ?? ''));
  const [only, ...others] =
    named === undefined ? (holders.length > 0 ? holders : engines) : labelled.length > 0 ? labelled : ofEngine();
  if (only && others.length === 0) return only.label;
  if (!only && named !== undefined) return session.engines.typed(named).name;
  const labels = only ? [only, ...others].map(({ label }) => label) : session.engines.names;
  throw new WorldlockError('usage', `say which engine ${quote(name ?? 'that package')} is for`, {
    hint: `add --engine ${listOf(labels, 'or')}`,
  });
}

interface Addition {
  readonly label: string;
  readonly name: string;
  readonly range: string | undefined;
  readonly isLatest?: boolean;
  readonly keys: Readonly<Record<string, string>>;
}

async function additionOf(session: Operation, draft: Draft, typed: string, options: AddOptions): Promise<Addition> {
  const { host } = session;
  const isPath =
    /^(?:\.|~|[\\/]|[A-Za-z]:[\\/])/.test(typed) ||
    (!isHttpUrl(typed) && (/[\\/]/.test(typed) || stemOf(typed) !== typed) && follow(userPath(host, typed)));
  const { source, overlay, url = isHttpUrl(typed) ? typed : undefined, path = isPath ? typed : undefined } = options;
  const absent = [path, overlay].find((one) => one !== undefined && !follow(userPath(host, one)));
  if (absent !== undefined)
    throw new WorldlockError('not-found', `there is no ${absent}`, {
      hint: 'a path on the command line starts at the current folder',
    });
  const given = {
    source,
    url,
    path: path && pathInFile(host, draft.file, path),
    overlay: overlay && pathInFile(host, draft.file, overlay),
  };
  const keys = Object.fromEntries(
    Object.entries(given).flatMap(([key, value]) => (value === undefined ? [] : [[key, value]])),
  );
  if (!isPath && !isHttpUrl(typed)) {
    const [, named = options.engine, name = '', range] =
      /^(?:([^/@]+)\/)?(.+?)(?:@(.*))?$/s.exec(typed.normalize('NFC')) ?? [];
    return {
      label: labelFor(session, draft, named, name),
      name,
      range: range === 'latest' ? ANY : range || undefined,
      isLatest: range === 'latest',
      keys,
    };
  }
  const isKnown = options.engine !== undefined || draft.environment.engines.length === 1 || !isPath;
  const label = labelFor(
    session,
    draft,
    isKnown ? options.engine : (await engineOfPackage(session, { path: typed })).name,
    undefined,
  );
  const engine = draft.environment.engines.find((one) => one.label === label)?.engine ?? session.engines.typed(label);
  const origin = await openOrigin(
    session,
    isPath ? { kind: 'path', target: userPath(host, typed) } : urlAddress(typed, { file: 'the command line' }),
    engine,
  );
  const { name, title } = await describePackage(engine, await origin.files());
  return { label, name: title !== undefined && !nameProblem(title) ? title : name, range: undefined, keys };
}

function setEntry(draft: Draft, { label, name, range, keys }: Addition): void {
  const at = ['engines', label, 'packages', name];
  draft.change((text) => {
    const all = { ...(range !== undefined && { version: range }), ...keys };
    if (writtenAt(text, at) !== 'mapping') {
      const before =
        writtenAt(text, at) === 'text'
          ? draft.environment.engines.find((one) => one.label === label)?.packages.find((one) => one.name === name)
              ?.range
          : undefined;
      const version = range ?? before ?? ANY;
      return withValue(
        text,
        at,
        Object.keys(keys).length === 0 ? version : { ...(version !== ANY && { version }), ...keys },
      );
    }
    const origins = ['source', 'url', 'path'];
    const set = Object.entries(all).reduce((edited, [key, value]) => withValue(edited, [...at, key], value), text);
    const replaced = origins.some((key) => key in keys) ? origins.filter((key) => !(key in keys)) : [];
    return replaced.reduce((edited, key) => withoutValue(edited, [...at, key]), set);
  });
}

/** Adds packages to the environment file, or changes their entries, and locks it. */
export function add(options: AddOptions): Promise<EditResult> {
  return operate(options, async (session) => {
    const draft = new Draft(session);
    if (
      options.packages.length !== 1 &&
      (options.packages.length === 0 || (options.url ?? options.path ?? options.overlay) !== undefined)
    )
      throw new WorldlockError('usage', 'name one package', {
        hint: '--url, --path and --overlay are for one package at a time',
      });
    const listed = new Set(
      draft.environment.engines.flatMap((one) => listedIn(one).map((name) => `${one.label}/${name}`)),
    );
    const additions = await mapLimited(options.packages, 1, async (typed) => {
      const addition = await additionOf(session, draft, typed, options);
      const { label } = addition;
      const isNew = !draft.environment.engines.some((one) => one.label === label);
      if (isNew && session.engines.typed(label).resolving.runtime)
        draft.change((text) => withValue(text, ['engines', label, 'runtime'], 'false'));
      setEntry(draft, addition);
      return addition;
    });
    let resolved = await draft.resolve(undefined, ({ label }, name) =>
      additions.some((one) => one.isLatest && one.label === label && one.name === name),
    );
    const unpinned = draft.text;
    for (const { label, name, range, isLatest } of additions) {
      const site = resolved.lock.engines.find((one) => one.label === label);
      const locked = site?.packages.find((one) => one.name === (site.aliases.get(name) ?? name));
      // A backend's packages move with the engine, so a range on them would only get in the way.
      const takesCaret =
        (isLatest || (range === undefined && !listed.has(`${label}/${name}`))) &&
        locked?.source &&
        !locked.offeredFor &&
        /^(?!0\.0)\d+(?:\.\d+){0,2}$/.test(locked.version);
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

/** Removes packages from the environment file, and locks it. One that is inherited is set to `null`. */
export function remove(options: RemoveOptions): Promise<EditResult> {
  return operate(options, async (session) => {
    const draft = new Draft(session);
    for (const typed of options.packages) {
      const [, named = options.engine, name = ''] = /^(?:([^/]+)\/)?(.*)$/s.exec(typed.normalize('NFC')) ?? [];
      const isListed = (label?: string): boolean =>
        draft.environment.engines.some((one) => (label ?? one.label) === one.label && listedIn(one).includes(name));
      const label = isListed() ? labelFor(session, draft, named, name) : undefined;
      if (label === undefined || !isListed(label)) {
        const hint = didYouMean(
          name,
          draft.environment.engines.flatMap(listedIn),
          `\`worldlock tree --why ${name}\` shows what needs a package that is not listed`,
        );
        throw new WorldlockError(
          'package-not-found',
          `${shownPath(session.host, draft.file)} does not list ${quote(typed)}`,
          { hint },
        );
      }
      const at = ['engines', label, 'packages', name];
      draft.change((text) => withoutValue(text, at));
      if (isListed(label)) draft.change((text) => withValue(text, at, null));
      draft.edits.push({ label, package: name, range: null });
    }
    return draft.save(await draft.resolve());
  });
}
