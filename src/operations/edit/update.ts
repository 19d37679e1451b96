import { withValue } from '../../environment/edit-yaml.js';
import type { EngineRequest } from '../../environment/environment.js';
import { hasCode, WorldlockError } from '../../model/errors.js';
import { shownPath } from '../../model/location.js';
import { baseName, spelledName } from '../../model/names.js';
import { ANY, isRange } from '../../model/range.js';
import type { UpdateResult } from '../../model/results.js';
import { didYouMean } from '../../model/suggest.js';
import { listOf, quote } from '../../model/words.js';
import { NotInEnvironment } from '../daily/all-envs.js';
import { type Operation, operate } from '../operation.js';
import type { CommonOptions } from '../options.js';
import { type Project, projectOf, resolveProject } from '../project.js';
import { Draft } from './draft.js';
import { labelFor, listedIn, setEntry, splitLabel } from './entries.js';
import { lockResult } from './lock.js';

/** Options of `update`. */
export interface UpdateOptions extends CommonOptions {
  /** Packages, engine labels, or `label/package`. With `@range`, that range goes in the environment file first. Default: everything. */
  readonly names?: readonly string[];
  /** Reports what would move, and downloads and writes nothing. */
  readonly dryRun?: boolean;
}

/** A name or `label/name` with a package's title replaced by the name that the lock has. */
function untitled({ lock }: Project, typed: string): string {
  const titled = lock?.engines
    .flatMap(({ packages }) => packages)
    .find(({ title }) => title !== undefined && baseName(typed).toLowerCase() === title.toLowerCase());
  return titled ? typed.slice(0, -baseName(typed).length) + titled.name : typed;
}

function assertKnown({ environment, lock }: Project, names: readonly string[]): void {
  const entries = [
    ...environment.engines.map((one) => ({ ...one, engine: one.engine.name })),
    ...(lock?.engines ?? []),
  ];
  const plain = new Set(
    entries.flatMap(({ label, engine, packages }) => [label, engine, ...packages.map(({ name }) => name)]),
  );
  const qualified = entries.flatMap(({ label, packages }) => packages.map(({ name }) => `${label}/${name}`));
  const unknown = names.find((name) => !plain.has(name) && !qualified.includes(name));
  if (unknown === undefined) return;
  throw new (names.length === 1 ? NotInEnvironment : WorldlockError)(
    'package-not-found',
    `${environment.name} has no package or engine ${quote(unknown)}`,
    {
      hint: didYouMean(unknown, unknown.includes('/') ? qualified : plain, `it has ${listOf([...plain])}`),
    },
  );
}

/** Writes the range of a package, or else of an engine entry, into the file. */
function setRange(
  session: Operation,
  draft: Draft,
  typed: string,
  given: string,
  isAlone: boolean,
): NonNullable<UpdateResult['edits']> {
  const range = given === 'latest' ? ANY : given;
  if (given === '' || !isRange(range))
    throw new WorldlockError('usage', `${quote(given)} is not a version range`, {
      hint: `write one such as ${typed}@^1.2, or ${typed}@latest`,
    });
  const { engines } = draft.environment;
  const { named, name } = splitLabel(session, draft, typed, undefined);
  const isListed = engines.some((one) => listedIn(one).includes(name));
  const isEngine = !isListed && engines.some(({ label, engine }) => label === typed || engine.name === typed);
  if (!isListed && !isEngine)
    throw new (isAlone ? NotInEnvironment : WorldlockError)(
      'package-not-found',
      `${shownPath(session.host, draft.file)} does not list ${quote(typed)}`,
      {
        hint: didYouMean(
          name,
          engines.flatMap((one) => [one.label, ...listedIn(one)]),
          `list it with \`worldlock add ${typed}@${given}\``,
        ),
      },
    );
  const label = labelFor(session, draft, isEngine ? typed : named, isEngine ? undefined : name);
  if (isEngine) draft.change((text) => withValue(text, ['engines', label, 'version'], range));
  else setEntry(draft, { label, name, range, keys: {} });
  return [{ label, package: isEngine ? null : name, range }];
}

/** Moves packages and engines to the newest versions that the environment allows, and pins their bytes afresh. */
export function update(options: UpdateOptions = {}): Promise<UpdateResult> {
  return operate(options, async (session) => {
    const { dryRun = false } = options;
    const typed = (options.names ?? []).map(
      (one) => /^(.+?)(?:@(.*))?$/s.exec(one.normalize('NFC'))?.slice(1) ?? [one],
    );
    const draft = new Draft(session);
    const edits = typed.flatMap(([name = '', range]) =>
      range === undefined ? [] : setRange(session, draft, name, range, typed.length === 1),
    );
    const project = await projectOf(session, draft.environment);
    const locked = new Set(project.lock?.engines.flatMap(({ packages }) => packages.map(({ name }) => name)));
    const names = typed.map(([name = '']) =>
      locked.has(spelledName(name)) ? spelledName(name) : untitled(project, name),
    );
    assertKnown(project, names);
    const unlock = ({ label, engine }: EngineRequest, name?: string): boolean =>
      names.length === 0 ||
      (name === undefined ? [label, engine.name] : [name, `${label}/${name}`]).some((one) => names.includes(one));
    const { lock, newer, unknown } = await resolveProject(session, project, { unlock, draft: dryRun }).catch(
      (error: unknown) => {
        if (project.state !== 'current' || !hasCode(error, 'package-invalid', 'package-not-found', 'unsolvable'))
          throw error;
        const { code, message, hint, place } = error as WorldlockError;
        const why =
          'This is about what the sources offer now. The lock is unchanged, and `worldlock update <names>` moves only some packages.';
        throw new WorldlockError(code, `${message}\n${why}`, { hint, place });
      },
    );
    const written = !dryRun && (await draft.save({ project, lock })).written;
    const result = lockResult(session, project, lock, written, unknown);
    const changes = result.changes.some(({ fromCommit }) => fromCommit)
      ? await (await import('../../explain/compare-locks.js')).withDetails(
          session,
          project.environment,
          { before: project.lock, after: lock },
          result.changes,
        )
      : result.changes;
    await (await import('../../explain/hidden.js')).warnOfHiddenChanges(
      session,
      project.environment,
      project.lock,
      lock,
    );
    return { ...result, changes, dryRun, newer, ...(edits.length > 0 && { edits }) };
  });
}
