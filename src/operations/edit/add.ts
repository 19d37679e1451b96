import { defined } from '../../collections/order.js';
import { mapLimited } from '../../collections/tasks.js';
import { follow } from '../../disk/files.js';
import { describePackage } from '../../engines/describe.js';
import { starterSources } from '../../engines/engine.js';
import type { Manifest } from '../../engines/format.js';
import { withoutValue, withValue, writtenAt } from '../../environment/edit-yaml.js';
import type { EngineRequest } from '../../environment/environment.js';
import { pathInFile } from '../../environment/paths.js';
import { readEnvironment } from '../../environment/read.js';
import { originKeys } from '../../environment/schema.js';
import { WorldlockError } from '../../model/errors.js';
import { stemOf } from '../../model/files/kinds.js';
import type { Location } from '../../model/location.js';
import { userPath } from '../../model/location.js';
import { nameProblem, tidyPath } from '../../model/names.js';
import { ANY } from '../../model/range.js';
import type { EditResult } from '../../model/results.js';
import { isHttpUrl } from '../../model/urls.js';
import { openOrigin } from '../../origins/open.js';
import type { Session } from '../../session/session.js';
import { assertNotOneFile, engineOfPackage } from '../look/validate.js';
import { type Operation, operate } from '../operation.js';
import { Draft } from './draft.js';
import { labelFor, listedIn } from './entries.js';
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
}

interface Addition {
  readonly label: string;
  readonly name: string;
  readonly range: string | undefined;
  readonly isLatest?: boolean;
  readonly keys: Readonly<Record<string, string>>;
}

/** The keys of a package's entry that the options give. Paths are turned to start at the file. */
function keysOf({ host }: Session, file: string, options: AddOptions): Record<string, string> {
  const { source, url, path, git, ref, from, overlay } = options;
  const absent = [path, overlay].find((one) => one !== undefined && !follow(userPath(host, one)));
  if (absent !== undefined)
    throw new WorldlockError('not-found', `there is no ${absent}`, {
      hint: `${absent === overlay ? 'make that folder, with the files to lay over the package; ' : ''}a path on the command line starts at the current folder`,
    });
  const inFile = (typed: string | undefined): string | undefined =>
    typed && follow(userPath(host, typed)) ? pathInFile(host, file, typed) : typed;
  return defined({ source, url, path: inFile(path), git: inFile(git), ref, from, overlay: inFile(overlay) }) as Record<
    string,
    string
  >;
}

/** The key and value for an address that was typed in place of a name, if it is one. */
async function addressIn(
  session: Operation,
  file: string,
  typed: string,
  { ref }: AddOptions,
): Promise<Record<string, string> | undefined> {
  const { host } = session;
  const isPath =
    /^(?:\.|~|[\\/]|[A-Za-z]:[\\/])/.test(typed) ||
    (!isHttpUrl(typed) && (/[\\/]/.test(typed) || stemOf(typed) !== typed) && follow(userPath(host, typed)));
  for (const type of isPath || typed.includes(':') ? session.sourceTypes.filter(({ inline }) => inline) : []) {
    const location: Location = isPath
      ? { kind: 'path', target: userPath(host, typed) }
      : { kind: 'url', target: typed };
    const entry = await type.recognise?.(session, {
      text: typed,
      location,
      written: isPath ? pathInFile(host, file, typed) : typed,
      isAskedFor: ref !== undefined && 'ref' in type.keys,
    });
    if (entry) return { [type.name]: entry[type.addressKeys[0] ?? ''] ?? typed };
  }
  if (isPath) assertNotOneFile(session, typed);
  return isPath ? keysOf(session, file, { packages: [], path: typed }) : isHttpUrl(typed) ? { url: typed } : undefined;
}

/** What to list the package as that some keys lead to: its own name, or else that of its folder. */
async function nameAt(session: Operation, draft: Draft, label: string, keys: Addition['keys']): Promise<string> {
  const folder =
    tidyPath(keys.from ?? '') || (Object.values(keys)[0] ?? '').replace(/[?#].*|[\\/]*(?:\.git)?[\\/]*$/, '');
  const stem = folder.replace(/^.*[\\/:]/, '');
  const listed = nameProblem(stem) ? 'package' : stem;
  const text = withValue(draft.text, ['engines', label, 'packages', listed], keys);
  const entry = readEnvironment(session, draft.file, text).engines.find((one) => one.label === label) as EngineRequest;
  const { inline = {}, source } = entry.packages.find(({ name }) => name === listed) ?? {};
  const [address] = Object.values(inline);
  const [{ name, title } = { name: listed }]: Pick<Manifest, 'name' | 'title'>[] = address
    ? [await describePackage(entry.engine, await (await openOrigin(session, address, entry.engine)).files())]
    : ((await (await source?.type.open(session, source, entry.engine))?.browse([], 'linux')) ?? []);
  return title !== undefined && !nameProblem(title) ? title : name;
}

async function additionOf(session: Operation, draft: Draft, typed: string, options: AddOptions): Promise<Addition> {
  const address = await addressIn(session, draft.file, typed, options);
  const keys = { ...address, ...keysOf(session, draft.file, options) };
  if (!address) {
    const [, named = options.engine, name = '', range] =
      /^(?:([^/@]+)\/)?(.+?)(?:@(.*))?$/s.exec(typed.normalize('NFC')) ?? [];
    const label = labelFor(session, draft, named, name);
    return { label, name, range: range === 'latest' ? ANY : range || undefined, isLatest: range === 'latest', keys };
  }
  const isKnown = options.engine !== undefined || draft.environment.engines.length === 1 || address.path === undefined;
  const named = isKnown
    ? options.engine
    : (await engineOfPackage(session, typed, undefined, options.from && tidyPath(options.from))).name;
  const label = labelFor(session, draft, named, undefined);
  return { label, name: await nameAt(session, draft, label, keys), range: undefined, keys };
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
  const isSought = Object.keys(keys).every((key) => key === 'overlay') && !(entry && listedIn(entry).includes(name));
  if (!isSought || draft.environment.engines.some((one) => one.label === label && one.sources.length > 0)) return;
  for (const [source, written] of starterSources(engine)) {
    draft.change((text) => withValue(text, ['sources', source], written));
    session.emit({ type: 'note', message: `${label} had no source, so ${source} is added: ${written.url}` });
  }
}

function setEntry(session: Operation, draft: Draft, { label, name, range, keys }: Addition): void {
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
    const origins = originKeys(session);
    const set = Object.entries(all).reduce((edited, [key, value]) => withValue(edited, [...at, key], value), text);
    const own = [...origins.keys()].find((key) => key in keys);
    const isSameKind = writtenAt(text, [...at, own ?? '']) !== 'nothing';
    const replaced =
      own === undefined
        ? []
        : [...origins].flat(2).filter((key) => !(key in keys) && !(isSameKind && origins.get(own)?.includes(key)));
    for (const key of isSameKind ? (origins.get(own ?? '') ?? []) : [])
      if (!(key in keys) && writtenAt(text, [...at, key]) === 'text')
        session.emit({ type: 'note', message: `${name} keeps the \`${key}\` that its entry had` });
    return replaced.reduce((edited, key) => withoutValue(edited, [...at, key]), set);
  });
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
      setEntry(session, draft, addition);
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
      // On a version that is a date, it would stop at New Year.
      const takesCaret =
        (isLatest || (range === undefined && !listed.has(`${label}/${name}`))) &&
        locked?.source &&
        !locked.offeredFor &&
        !followsRef(label, locked.source) &&
        /^(?!0\.0|20\d\d\b)\d+(?:\.\d+){0,2}$/.test(locked.version);
      if (takesCaret) setEntry(session, draft, { label, name, range: `^${locked.version}`, keys: {} });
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
