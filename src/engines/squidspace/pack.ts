/** Reads pack files of every dialect into one shape. Values stay as they are written: nothing is evaluated. */
import { parseJson } from '../../formats/json.js';
import type { Value } from '../../formats/value.js';
import type { PackageFiles } from '../../model/files/package-files.js';
import { baseName } from '../../model/names.js';
import { Findings } from '../findings.js';

/** One texture, material, object, light or mod. */
export interface Resource {
  /** The name of its list, such as `textures`. */
  readonly type: string;
  readonly name: Value | undefined;
  readonly value: Value;
  /** The configurations that apply to it, innermost first. */
  readonly configs: readonly Value[];
}

/** One object with the commands that place it. */
export interface Placement {
  readonly object: Value | undefined;
  readonly commands: readonly Value[];
  readonly value: Value;
}

/** One area. */
export interface Layout {
  readonly name: Value | undefined;
  readonly placements: readonly Placement[];
  readonly value: Value;
}

/** One module of a pack. */
export interface Module {
  readonly name: string | undefined;
  readonly resources: readonly Resource[];
  readonly layouts: readonly Layout[];
  readonly wiring: readonly Value[];
}

/** Whether a value is code for the page, such as `= Math.PI / 2`. */
export function isExpression(text: string): boolean {
  return /^\$?=/.test(text);
}

function readResources(findings: Findings, module: Value, configs: readonly Value[]): Resource[] {
  const early = ['objects', 'textures', 'materials', 'lights'].flatMap((type) =>
    module.get(type) ? [[type, module] as const] : [],
  );
  const section = findings.optional(module, 'resources', 'object');
  const types = [...(section?.members.keys() ?? [])].filter(
    (key) => !['doc', 'config', 'options', 'data'].includes(key),
  );
  return [...early, ...types.map((type) => [type, section] as const)].flatMap(([type, holder]) => {
    const resources = findings.tables(findings.optional(holder, type, 'array'), 'a resource').map((value) => {
      findings.optional(value, 'options', 'object');
      const own = findings.optional(value, 'config', 'object');
      return {
        type,
        name: findings.required(value, ['name', 'resource-name'], 'string'),
        value,
        configs: own ? [own, ...configs] : configs,
      };
    });
    findings.unique(
      'warning',
      'resource',
      resources.map(({ name }) => name),
    );
    return resources;
  });
}

function readPlacement(findings: Findings, value: Value): Placement {
  const object = findings.required(value, 'object', 'string');
  // In early packs a placement is its own one command.
  const commands = value.get('placer')
    ? [value]
    : findings.tables(findings.required(value, ['placements', 'data'], 'array'), 'a placement command');
  for (const command of commands)
    findings.required(command.get('options')?.get('placer') ? command.get('options') : command, 'placer', 'string');
  return { object, commands, value };
}

function readLayout(findings: Findings, value: Value): Layout {
  const list = value.get('layout-name')
    ? findings.optional(value, ['object-placements', 'data'], 'array')
    : findings.required(value, 'object-placements', 'array');
  return {
    name: findings.required(value, ['name', 'layout-name', 'area'], 'string'),
    placements: findings.tables(list, 'an object placement').map((placement) => readPlacement(findings, placement)),
    value,
  };
}

function readModule(findings: Findings, module: Value, key: string | undefined, outer: readonly Value[]): Module {
  const config = findings.optional(module, 'config', 'object');
  const layouts = findings
    .tables(findings.optional(module, ['layouts', 'area-layouts'], 'array'), 'a layout')
    .map((layout) => readLayout(findings, layout));
  findings.unique(
    'warning',
    'layout',
    layouts.map(({ name }) => name),
  );
  const wiring = findings.tables(findings.optional(module, 'wiring', 'array'), 'a wiring entry');
  findings.unique(
    'warning',
    'mod',
    wiring.map((entry) => findings.required(entry, 'mod', 'string')),
  );
  return {
    name: key ?? findings.required(module, ['name', 'module-name'], 'string')?.string,
    resources: readResources(findings, module, config ? [config, ...outer] : outer),
    layouts,
    wiring,
  };
}

function modulesIn(findings: Findings, path: string, root: Value, world: readonly Value[]): Module[] {
  const list = root.get('modules');
  if (!list)
    return /\.module\.json$/i.test(path) || root.get('module-name')
      ? [readModule(findings, root, undefined, world)]
      : [];
  const config = findings.optional(root, 'config', 'object');
  const outer = config ? [config, ...world] : world;
  if (list.type === 'object') {
    const named = [...list.members].filter(
      ([key, module]) => key !== 'doc' && findings.expect(module, 'object', 'a module'),
    );
    return named.map(([key, module]) => readModule(findings, module, key, outer));
  }
  const modules = findings.tables(findings.optional(root, 'modules', 'array'), 'a module');
  findings.unique(
    'warning',
    'module',
    modules.map((module) => module.get('name')),
  );
  return modules.map((module) => readModule(findings, module, undefined, outer));
}

/** The modules of these pack files. The world file's configuration is the default for all. */
export async function readModules(
  files: PackageFiles,
  paths: readonly string[],
  findings: Findings = new Findings(),
): Promise<Module[]> {
  const roots = new Map<string, Value>();
  for (const path of paths) {
    const file = files.shown(path);
    const json = await findings.attempt('syntax', file, async () =>
      parseJson(await files.read(path), file, 'package-invalid'),
    );
    // The specification's own example has trailing commas, so they cannot be an error.
    if (json?.leniency)
      findings.warning(
        'strict-json',
        json.leniency,
        "SquidSpace's own tools may not read a comment or a trailing comma",
        'remove it',
      );
    if (json && json.encoding !== 'utf-8')
      findings.error(
        'encoding',
        { file, line: 1, column: 1 },
        `SquidSpace's tools cannot read this file, which is saved as ${json.encoding}`,
        'save it as UTF-8 without a byte-order mark',
      );
    if (json && findings.expect(json.root, 'object', 'the file')) roots.set(path, json.root);
  }
  const world = [...roots].flatMap(([path, root]) =>
    /^world\.(?:module|pack)\.json$/i.test(baseName(path)) ? (root.get('config') ?? []) : [],
  );
  return [...roots].flatMap(([path, root]) => modulesIn(findings, path, root, world));
}
