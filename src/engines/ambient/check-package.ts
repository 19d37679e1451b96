import { cached, once } from '../../collections/tasks.js';
import type { Value } from '../../formats/value.js';
import type { PackageFiles } from '../../model/files/package-files.js';
import { baseName } from '../../model/names.js';
import { didYouMean } from '../../model/suggest.js';
import { listOf, quote } from '../../model/words.js';
import type { Findings } from '../findings.js';
import type { SiblingPackages } from '../format.js';
import { isSemver, npmRange } from './cargo-range.js';
import { checkItem, checkKeys } from './check-items.js';
import { ITEM_KINDS, type Schema, schemaOf } from './items.js';
import {
  type Dependency,
  dependencyFault,
  idOf,
  type Mounted,
  readDependencies,
  readMounted,
  readToml,
} from './manifest.js';
import { CORE, identifierProblem, idProblem, MANIFEST } from './names.js';

const CONTENT_FLAGS: Readonly<Record<string, readonly string[]>> = {
  Playable: ['example'],
  Asset: ['models', 'animations', 'textures', 'materials', 'audio', 'fonts', 'code', 'schema'],
  Tool: [],
  Mod: [],
};

function checkChoice(findings: Findings, rule: string, value: Value | undefined, choices: readonly string[]): void {
  if (value?.string === undefined || choices.includes(value.string)) return;
  findings.error(
    rule,
    value,
    `unknown ${rule.replace('-', ' ')} ${quote(value.string)}`,
    didYouMean(value.string, choices, `use ${listOf(choices, 'or')}`),
  );
}

function checkId(findings: Findings, holder: Value | undefined): void {
  const id = findings.optional(holder, 'id', 'string');
  const problem = id && idProblem(id.string ?? '');
  if (id && problem)
    findings.error(
      'package-id',
      id,
      `the id ${quote(id.string ?? '')} ${problem}`,
      'ids are made by `ambient package regenerate-id`',
    );
}

function checkAbout(findings: Findings, about: Value | undefined): void {
  findings.required(about, 'name', 'string');
  checkId(findings, about);
  const version = findings.required(about, 'version', 'string');
  if (version && !isSemver(version.string ?? ''))
    findings.error(
      'version',
      version,
      `${quote(version.string ?? '')} is not a semantic version`,
      'write three numbers, such as 1.2.0',
    );
  const engine = findings.optional(about, 'ambient_version', 'string');
  if (engine && npmRange(engine.string ?? '') === undefined) {
    findings.error(
      'version',
      engine,
      `${quote(engine.string ?? '')} is not a Cargo requirement`,
      'write one such as "0.3.0" or ">=0.3, <0.4"',
    );
  }
  for (const key of ['description', 'repository']) findings.optional(about, key, 'string');
  findings.optional(about, 'authors', 'strings');
  findings.optional(about, 'public', 'boolean');
  const content = findings.required(about, 'content', 'object');
  const type = findings.required(content, 'type', 'string');
  checkChoice(findings, 'content-type', type, Object.keys(CONTENT_FLAGS));
  for (const [name, flags] of Object.entries(CONTENT_FLAGS))
    for (const flag of name === type?.string ? flags : []) findings.optional(content, flag, 'boolean');
  if (type?.string === 'Mod') findings.optional(content, 'for_playables', 'strings');
}

/** What the engine asks of every manifest, included or not. */
function checkShape(findings: Findings, { root, encoding }: Mounted): void {
  if (!encoding.startsWith('utf-8'))
    findings.error(
      'encoding',
      root,
      `the engine cannot read this file, which is saved as ${encoding}`,
      'save it as UTF-8',
    );
  const old = root.get('project', 'ember');
  if (old)
    findings.error(
      'old-format',
      old.keyPlace,
      '[project] and [ember] are from before Ambient 0.3',
      'rename the section to [package]',
    );
  checkAbout(findings, findings[old ? 'optional' : 'required'](root, 'package', 'object'));
  findings.required(
    findings.optional(findings.optional(root, 'build', 'object'), 'rust', 'object'),
    'feature-multibuild',
    'strings',
  );
  const hosting = findings.optional(root, 'hosting', 'object');
  checkChoice(findings, 'hosting-region', findings.optional(hosting, 'region', 'string'), ['Auto', 'EU', 'US']);
  findings.optional(hosting, 'max_players', 'count');
  for (const kind of ITEM_KINDS) {
    checkKeys(
      findings,
      findings.optional(root, [`${kind}s`, kind], 'object'),
      kind === 'component' ? 'snake_case' : 'PascalCase',
      kind !== 'enum',
    );
    const second = root.get(`${kind}s`) && root.get(kind);
    if (second)
      findings.error(
        'duplicate-name',
        second.keyPlace,
        `[${kind}] and [${kind}s] are two spellings of one section`,
        'use one of them',
      );
  }
  checkKeys(findings, root.get('includes'), 'snake_case');
  const dependencies = findings.optional(root, 'dependencies', 'object');
  checkKeys(findings, dependencies, 'snake_case');
  for (const entry of dependencies?.members.values() ?? []) {
    const table = findings.expect(entry, 'object', 'a dependency');
    for (const key of ['path', 'version', 'deployment']) findings.optional(table, key, 'string');
    findings.optional(table, 'enabled', 'boolean');
    checkId(findings, table);
  }
}

/** Follows dependencies by path, where the solver is not there to do it. */
async function cycleThrough(id: string | undefined, title: string, direct: Dependency): Promise<string[] | undefined> {
  const ways = new Map([[direct.id, { at: direct, way: [title] }]]);
  for (const [reached, { at, way }] of ways) {
    if (reached === id) return [...way, title];
    if (!at.files) continue;
    const { root } = await readToml(at.files);
    const onward = [...way, root.get('package')?.get('name')?.string ?? at.alias];
    for (const next of await readDependencies(at.files, root)) {
      if (next.id !== undefined && !ways.has(next.id)) ways.set(next.id, { at: next, way: onward });
    }
  }
  return undefined;
}

async function checkDependencies(
  findings: Findings,
  root: Value,
  dependencies: readonly Dependency[],
  siblings: SiblingPackages,
): Promise<void> {
  const versions = new Map<string | undefined, string | undefined>();
  for (const dependency of dependencies.filter(({ entry }) => entry.type === 'object')) {
    const { alias, entry, id, version } = dependency;
    const fault = dependencyFault(dependency);
    if (fault) findings.error('dependency', entry.keyPlace, ...fault);
    else if (!dependency.isLinked && cached(versions, id, () => version) !== version) {
      findings.error(
        'dependency',
        entry.keyPlace,
        `${alias} is a second version of ${id}`,
        'the engine loads one version of each package',
      );
    }
    const cycle =
      fault || siblings.isWhole
        ? undefined
        : await cycleThrough(idOf(root), root.get('package')?.get('name')?.string ?? '', dependency);
    if (cycle)
      findings.error(
        'dependency-cycle',
        entry.keyPlace,
        `packages depend on each other in a circle: ${cycle.join(' -> ')}`,
        'remove one of these dependencies',
      );
  }
}

function dependenciesIn(siblings: SiblingPackages, files: PackageFiles, root: Value): Promise<Dependency[]> {
  return readDependencies(files, root, siblings.members.get(idOf(root) ?? '')?.links);
}

async function linkedSchema(
  files: PackageFiles,
  manifests: readonly Mounted[],
  siblings: SiblingPackages,
): Promise<Schema> {
  const schema = schemaOf(manifests);
  const importing = (name: string, id: string | undefined, nearby?: PackageFiles): void => {
    const load = async (): Promise<Schema | undefined> => {
      const other = (await siblings.files(id ?? '')) ?? nearby;
      return other && linkedSchema(other, await readMounted(other), siblings);
    };
    schema.imports.set(name, once(load));
  };
  importing(CORE, CORE);
  for (const { alias, id, files: nearby } of manifests[0]
    ? await dependenciesIn(siblings, files, manifests[0].root)
    : [])
    importing(alias, id, nearby);
  return schema;
}

/** Checks a package's manifests, its names against its dependencies, and its WebAssembly files. */
export async function checkAmbientPackage(
  files: PackageFiles,
  findings: Findings,
  siblings: SiblingPackages,
): Promise<void> {
  if (!files.sizes.has(MANIFEST))
    return findings.error(
      'no-manifest',
      { file: files.origin },
      `there is no ${MANIFEST} at the root of the package`,
      'add one',
    );
  const manifests = await readMounted(files, findings);
  for (const manifest of manifests) checkShape(findings, manifest);
  const root = manifests[0]?.root;
  if (!root) return;
  const about = root.get('package');
  if (about && idOf(root) === undefined && !about.get('id'))
    findings.error('package-id', about, 'this package has no id', 'run `ambient package regenerate-id`');
  await checkDependencies(findings, root, await dependenciesIn(siblings, files, root), siblings);
  for (const item of (await linkedSchema(files, manifests, siblings)).items.values()) await checkItem(findings, item);

  const playables = about?.get('content')?.get('for_playables');
  if (
    siblings.isWhole &&
    playables?.items.length &&
    !playables.items.some((id) => siblings.members.has(id.string ?? ''))
  ) {
    findings.warning(
      'mod-target',
      playables,
      'none of the playables that this mod is for is in the environment',
      'add one of them',
    );
  }
  for (const path of [...files.sizes.keys()].filter((one) => /^build\/(?:client|server)\/[^/]+\.wasm$/.test(one))) {
    const problem = identifierProblem(baseName(path).slice(0, -'.wasm'.length), 'snake_case');
    if (problem)
      findings.error('wasm-name', { file: files.shown(path) }, `the name of this module ${problem}`, 'rename it');
  }
}
