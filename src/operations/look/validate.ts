import { basename, dirname } from 'node:path';
import { follow } from '../../disk/files.js';
import { HASH_ONLY } from '../../disk/sink.js';
import type { Engine } from '../../engines/engine.js';
import { Findings } from '../../engines/findings.js';
import { ALONE, checkPackage } from '../../engines/validate.js';
import { WorldlockError } from '../../model/errors.js';
import { shownPath, userPath } from '../../model/location.js';
import { baseName } from '../../model/names.js';
import type { PackageSummary, ValidateResult } from '../../model/results.js';
import { listOf } from '../../model/words.js';
import { openOrigin } from '../../origins/open.js';
import type { Session } from '../../session/session.js';
import { type Operation, operate } from '../operation.js';
import type { CommonOptions } from '../options.js';

/** Options of `validate`. */
export interface ValidateOptions extends CommonOptions {
  /** A package's folder or archive. */
  readonly path: string;
  /** Default: the one engine whose manifest the package has. */
  readonly engine?: string;
}

/** @internal Refuses a manifest or a model where its package is meant. */
export function assertNotOneFile(session: Session, path: string): void {
  const isManifest = session.engines.all.some((one) => one.reading.marksPackage(basename(path)));
  if (!isManifest || !follow(userPath(session.host, path))?.isFile()) return;
  throw new WorldlockError('usage', `${path} is one file of a package`, { hint: `name its folder: ${dirname(path)}` });
}

/** @internal The engine for which a file of this name is a package by itself. */
export function engineOfLoneFile({ engines, host }: Session, path: string): Engine | undefined {
  return engines.all.find(
    ({ reading }) =>
      !reading.takesAnything && reading.isLoneFile?.(basename(path)) && follow(userPath(host, path))?.isFile(),
  );
}

/** @internal The engine that the user named for a package, or else the only one that it can be for. */
export async function engineOfPackage(
  session: Session,
  path: string,
  engine: string | undefined,
  from?: string,
): Promise<Engine> {
  assertNotOneFile(session, path);
  if (engine !== undefined) return session.engines.typed(engine);
  const lone = engineOfLoneFile(session, path);
  if (lone) return lone;
  const origin = await openOrigin(session, { kind: 'path', target: userPath(session.host, path), from });
  const files = await origin.files();
  const paths = [...files.sizes.keys()];
  const marked = (names: readonly string[]): Engine[] =>
    session.engines.all.filter(({ reading }) => !reading.holdsModel && names.some(reading.marksPackage));
  const modelled: Engine[] = [];
  for (const one of session.engines.all)
    if (!one.reading.takesAnything && (await one.reading.holdsModel?.(files))) modelled.push(one);
  // A manifest says more than a model does, which may lie in any package.
  const atTop = marked(paths.filter((name) => !name.includes('/')));
  const [only, ...others] = [atTop, modelled, marked(paths.map(baseName))].find((engines) => engines.length > 0) ?? [];
  if (only && others.length === 0) return only;
  const names = only ? [...new Set([only, ...others, ...modelled])].map((one) => one.name) : session.engines.names;
  throw new WorldlockError('usage', `cannot tell which engine ${origin.shown} is for`, {
    hint: `add --engine ${listOf(names, 'or')}`,
  });
}

async function validateIn(session: Operation, engine: Engine, path: string): Promise<ValidateResult> {
  const target = userPath(session.host, path);
  const shown = shownPath(session.host, target);
  const findings = new Findings();
  const origin = await openOrigin(session, { kind: 'path', target }, engine);
  const files = await findings.attempt('archive', shown, () => origin.files());
  const manifest = files && (await checkPackage(engine, files, findings, ALONE));
  const taken =
    files &&
    (await findings.attempt('archive', shown, () =>
      origin.fetch({ sink: HASH_ONLY, subject: shown, admit: () => {} }),
    ));
  let summary: PackageSummary | null = null;
  if (manifest && taken) {
    const { name, title = null, version, platform = null, engineRange, requires } = manifest;
    const outline = Object.entries(await (await engine.reading.format()).outline(files));
    const contents = Object.fromEntries(outline.map(([kind, items]) => [kind, Object.keys(items)]));
    summary = {
      name,
      title,
      version,
      platform,
      engineRange,
      requires: Object.fromEntries(requires),
      tree: taken.tree.digest,
      contents,
    };
  }
  const valid = findings.all.every(({ severity }) => severity !== 'error');
  return { valid, engine: engine.name, path: shown, package: summary, findings: findings.all };
}

/** Reports all that is wrong with a package. A broken package is a result, not an error. */
export function validate(options: ValidateOptions): Promise<ValidateResult> {
  return operate(options, async (session) =>
    validateIn(session, await engineOfPackage(session, options.path, options.engine), options.path),
  );
}
