import { basename, dirname, join, relative } from 'node:path';
import { defined } from '../../collections/order.js';
import { mapLimited } from '../../collections/tasks.js';
import { inspect, measure, remove, writeAtomically } from '../../disk/files.js';
import { repositoryOf } from '../../disk/places.js';
import type { Engine } from '../../engines/engine.js';
import { isRuntime, starterSources, type WrittenSource } from '../../engines/engine.js';
import { protectLockedContent } from '../../environment/attributes.js';
import type { Written } from '../../environment/edit-yaml.js';
import { withValue } from '../../environment/edit-yaml.js';
import { ENVIRONMENTS, findEnvironmentsFolder } from '../../environment/find.js';
import { environmentJsonSchema } from '../../environment/json-schema.js';
import { pathInFile, urlAddress } from '../../environment/paths.js';
import { readEnvironment } from '../../environment/read.js';
import type { Lock } from '../../lock/lock.js';
import { WorldlockError } from '../../model/errors.js';
import { shownPath, userPath } from '../../model/location.js';
import { nameProblem } from '../../model/names.js';
import { ANY, isRange } from '../../model/range.js';
import type { EditResult } from '../../model/results.js';
import { isHttpUrl, publicUrl } from '../../model/urls.js';
import { UNVERSIONED } from '../../model/version.js';
import { formatBytes, quote } from '../../model/words.js';
import type { Session } from '../../session/session.js';
import type { TypedSource } from '../../sources/source-type.js';
import { type Operation, operate } from '../operation.js';
import type { CommonOptions } from '../options.js';
import type { Project } from '../project.js';
import { projectOf, resolveProject, saveLock } from '../project.js';
import { writerFor } from '../share/publish.js';
import { lockResult } from './lock.js';
import type { Installed } from './snapshot.js';
import { rootToRead, snapshotInstalled } from './snapshot.js';

/** Options of `init`. */
export interface InitOptions extends CommonOptions {
  /** Default: `env`, else the name of the project's folder. */
  readonly name?: string;
  /** Each `engine` or `engine@range`. With `fromInstalled`, the only engines to look for. */
  readonly engines?: readonly string[];
  /** A folder of packages, a git repository, a registry, a backend's URL or `github:owner/repo`. Or several, in their order. Default: each engine's own server. */
  readonly source?: string | readonly string[];
  /** For a git repository, its branch, tag or commit. */
  readonly ref?: string;
  /** For a git repository, the folder in which to look. */
  readonly from?: string;
  /** Describes what this machine has, and copies those packages into a registry. */
  readonly fromInstalled?: boolean;
  /** That registry's folder. Default: `registry`, beside `environments`. */
  readonly to?: string;
}

const SCHEMA_FILE = 'environment.schema.json';
const TOO_LARGE_FOR_GIT = 50_000_000;

function fileFor({ host }: Session, { name, env }: InitOptions): string {
  if (name === undefined && env !== undefined && /[\\/]|\.ya?ml$/i.test(env)) return userPath(host, env);
  const folder = findEnvironmentsFolder(host) ?? join(repositoryOf(host.cwd) ?? host.cwd, ENVIRONMENTS);
  const own = basename(dirname(folder));
  const stem = name?.replace(/\.ya?ml$/i, '') ?? env ?? (nameProblem(own) ? 'lab' : own);
  const problem = nameProblem(stem);
  if (problem)
    throw new WorldlockError('usage', `the name ${quote(stem)} ${problem}`, {
      hint: 'use a name that a file can have',
    });
  return join(folder, `${stem}.yaml`);
}

/** The entry for a source as it was typed. `more` are further keys, which only some types have. */
async function sourceEntry(
  session: Operation,
  file: string,
  text: string,
  { more = {}, engines = [] }: { more?: Record<string, string>; engines?: readonly Engine[] } = {},
): Promise<WrittenSource> {
  const { host } = session;
  const typed: TypedSource = isHttpUrl(text)
    ? { text, location: urlAddress(text, { file: '--source' }), written: text }
    : { text, location: { kind: 'path', target: userPath(host, text) }, written: pathInFile(host, file, text) };
  const keys = Object.keys(more);
  const types = session.sourceTypes.filter(
    (type) =>
      keys.every((key) => key in type.keys) &&
      (engines.length === 0 || engines.some((engine) => type.serves?.(engine) !== false)),
  );
  for (const isAskedFor of [keys.length > 0, true]) {
    for (const type of types) {
      const entry = await type.recognise?.(session, { ...typed, isAskedFor });
      if (entry) return { type: type.name, ...entry, ...more };
    }
  }
  throw new WorldlockError('usage', `${quote(publicUrl(text))} is not a source`, {
    hint: 'see `worldlock init --help`',
  });
}

type Setting = readonly [path: readonly string[], value: Written];

/** The sources that were named, or else those that the engines start with. `ref` and `from` are for the last. */
async function sourcesFor(session: Operation, file: string, options: InitOptions): Promise<Setting[]> {
  const more = defined({ ref: options.ref, from: options.from }) as Record<string, string>;
  const engines = (options.engines ?? []).map((typed) => session.engines.typed(typed.replace(/@.*/s, '')));
  const starters = new Map(options.fromInstalled ? [] : engines.flatMap(starterSources));
  const texts = options.source === undefined ? [...starters.keys()] : [options.source].flat();
  if (texts.length === 0 && Object.keys(more).length > 0)
    throw new WorldlockError('usage', '--ref and --from are about a source', {
      hint: 'name its repository with --source',
    });
  let unnamed = 0;
  return mapLimited(texts, 1, async (text, index): Promise<Setting> => {
    const own = index === texts.length - 1 ? more : {};
    const isFolder = options.source !== undefined && inspect(userPath(session.host, text));
    const starter = isFolder ? undefined : starters.get(text);
    if (starter) return [['sources', text], { ...starter, ...own }];
    const name = ++unnamed > 1 ? `lab${unnamed}` : 'lab';
    return [['sources', name], await sourceEntry(session, file, text, { more: own, engines })];
  });
}

function askedFor(session: Operation, { engines = [] }: InitOptions): Setting[] {
  return engines.flatMap((typed): Setting[] => {
    const [name = '', range = ANY] = typed.split(/@(.*)/s);
    const engine = session.engines.typed(name);
    const at = ['engines', engine.name];
    return [[[...at, 'version'], range], ...(engine.resolving.runtime ? [[[...at, 'runtime'], 'false'] as const] : [])];
  });
}

function settingsFor(installed: readonly Installed[]): Setting[] {
  return installed.flatMap(({ engine, version, releases, provided }) => {
    const label =
      installed.filter((one) => one.engine === engine).length > 1 ? `${engine.name}-${version}` : engine.name;
    const packages = releases.filter(({ name }) => !isRuntime(engine, name));
    const needed = provided.filter((name) => packages.some(({ requires }) => name in requires));
    const entry: Setting[] = [
      ...(label === engine.name ? [] : [[['engine'], engine.name] as const]),
      ...(version === UNVERSIONED ? [] : [[['version'], version] as const]),
      ...(engine.resolving.runtime && packages.length === releases.length ? [[['runtime'], 'false'] as const] : []),
      ...packages.map(({ name, version: own }): Setting => [['packages', name], isRange(own) ? own : ANY]),
      ...needed.map((name): Setting => [['packages', name], { provided: 'true' }]),
    ];
    return entry.map(([path, value]): Setting => [['engines', label, ...path], value]);
  });
}

async function describeMachine(
  session: Operation,
  file: string,
  options: InitOptions,
): Promise<{ settings: Setting[]; registry: string; isNew: boolean }> {
  const { host, emit } = session;
  const registry = options.to === undefined ? join(dirname(dirname(file)), 'registry') : userPath(host, options.to);
  const isNew = !inspect(registry);
  const engines = options.engines?.length
    ? options.engines.map((name) => session.engines.typed(name))
    : session.engines.all.filter(({ placing }) => placing.defaultRoot);
  const rootless = engines.find(({ placing }) => !placing.defaultRoot);
  if (rootless)
    throw new WorldlockError('usage', `worldlock cannot tell where ${rootless.title} are, or where they came from`, {
      hint: 'list each package with its `url`; `worldlock apply` then adopts the files that match',
    });
  const installed = await snapshotInstalled(session, engines, writerFor(session, registry));
  if (installed.length === 0) {
    const roots = [...new Set(engines.map((engine) => rootToRead(session, engine)))];
    throw new WorldlockError('not-found', ['no installed package was found in', ...roots].join('\n'), {
      hint: 'name their place with --prefix, which must hold a folder for each engine, or with the variable that the engine reads',
    });
  }
  const { bytes } = measure(registry);
  if (isNew && bytes > TOO_LARGE_FOR_GIT) {
    writeAtomically(join(registry, '.gitignore'), '*\n');
    emit({
      type: 'note',
      message: `${shownPath(host, registry)} holds ${formatBytes(bytes)}, so git ignores it: copy it to a shared disk or a server, and name that in the source`,
    });
  }
  const source = await sourceEntry(session, file, options.to ?? relative(host.cwd, registry));
  return { settings: [[['sources', 'installed'], source], ...settingsFor(installed)], registry, isNew };
}

/** Starts an environment file, with its lock, a schema for editors and rules for git. */
export function init(options: InitOptions = {}): Promise<EditResult> {
  return operate(options, async (session) => {
    const { host } = session;
    const file = fileFor(session, options);
    const taken = [file, file.replace(/\.yaml$/, '.yml')].find((path) => inspect(path));
    if (taken)
      throw new WorldlockError('usage', `${shownPath(host, taken)} already exists`, {
        hint: 'change it with `worldlock add`, or give `init` another name',
      });
    const source = await sourcesFor(session, file, options);
    const found = options.fromInstalled ? await describeMachine(session, file, options) : undefined;
    const own = found?.settings ?? askedFor(session, options);
    const settings: Setting[] = [
      [['name'], basename(file).replace(/\.ya?ml$/i, '')],
      ...own.filter(([[key]]) => key === 'sources'),
      ...source,
      ...own.filter(([[key]]) => key !== 'sources'),
    ];
    const heading = `# yaml-language-server: $schema=${SCHEMA_FILE}\n# After an edit, run \`worldlock lock\`, and commit this file together with its lock.\n`;
    const platform = session.platform;
    const body = settings
      .reduce((text, [path, value]) => withValue(text, path, value), '')
      .replace('\n', `\nplatforms: [${[...new Set(found ? [platform] : ['linux', platform])].join(', ')}]\n`);
    const text = heading + body;
    const resolve = async (): Promise<{ project: Project; lock: Lock }> => {
      const draft = await projectOf(session, readEnvironment(session, file, text));
      return { project: draft, lock: (await resolveProject(session, draft)).lock };
    };
    const { project, lock } = await resolve().catch((error: unknown) => {
      if (found?.isNew) remove(found.registry);
      if (!(error instanceof WorldlockError)) throw error;
      throw new WorldlockError(
        error.code,
        `${error.message}\nNothing was written. The lines are those of this draft:\n${text.trimEnd()}`,
        error,
      );
    });
    const schema = join(dirname(file), SCHEMA_FILE);
    writeAtomically(schema, `${JSON.stringify(environmentJsonSchema(session), null, 2)}\n`);
    writeAtomically(file, text);
    const attributes = protectLockedContent(project.environment, true);
    const result = lockResult(session, project, lock, await saveLock(project, lock));
    const alsoWritten = [schema, attributes, found?.registry].flatMap((path) => (path ? [shownPath(host, path)] : []));
    return { ...result, file: shownPath(host, file), alsoWritten, edits: [] };
  });
}
