import type { Value } from '../../formats/value.js';
import type { PackageFiles } from '../../model/files/package-files.js';
import { Findings } from '../findings.js';
import type { Outline, PackageFormat, SiblingPackages } from '../format.js';
import { byName } from '../outline.js';
import { isPackFile } from './names.js';
import { type Module, readModules } from './pack.js';
import { checkReferences } from './references.js';
import { locateResources } from './resource-files.js';

function packFiles(files: PackageFiles): string[] {
  return [...files.sizes.keys()].filter(isPackFile).sort();
}

/** Each pack of an environment is checked against every other, and is parsed once for that. */
const parsed = new WeakMap<PackageFiles, Promise<Module[]>>();

function modulesOf(files: PackageFiles): Promise<Module[]> {
  const modules = parsed.get(files) ?? readModules(files, packFiles(files));
  parsed.set(files, modules);
  return modules;
}

async function check(files: PackageFiles, findings: Findings, siblings: SiblingPackages): Promise<void> {
  const paths = packFiles(files);
  if (paths.length === 0)
    findings.error(
      'no-manifest',
      { file: files.origin },
      'there is no *.pack.json or *.module.json in the package',
      'add one',
    );
  const modules = await readModules(files, paths, findings);
  locateResources(
    files,
    modules.flatMap((module) => module.resources),
    findings,
  );
  const others = new Map<string, Module[]>();
  for (const name of siblings.members.keys()) {
    const other = await siblings.files(name);
    if (other && other !== files) others.set(name, await modulesOf(other));
  }
  checkReferences(findings, modules, others);
}

async function outline(files: PackageFiles): Promise<Outline> {
  const modules = await modulesOf(files);
  const plain = (value: Value, ...keys: string[]): object =>
    JSON.parse(JSON.stringify(value.without(...keys), (key, member) => (key === 'doc' ? undefined : member)));
  return {
    module: byName(
      modules,
      ({ name }) => name,
      () => ({}),
    ),
    resource: byName(
      modules.flatMap(({ resources }) => resources),
      ({ type, name }) => `${type}/${name?.string}`,
      ({ value }) => plain(value, 'name', 'resource-name'),
    ),
    layout: byName(
      modules.flatMap(({ layouts }) => layouts),
      ({ name }) => name?.string,
      ({ value, placements }) => ({
        ...plain(
          value,
          'name',
          'layout-name',
          'area',
          'object-placements',
          ...(value.get('data')?.type === 'array' ? ['data'] : []),
        ),
        placement: byName(
          placements,
          ({ object }) => object?.string,
          (one) => plain(one.value, 'object'),
        ),
      }),
    ),
    mod: byName(
      modules.flatMap(({ wiring }) => wiring),
      (entry) => entry.get('mod')?.string,
      (entry) => plain(entry, 'mod'),
    ),
  };
}

/** How SquidSpace's packs are read. They state no name, version or dependency; `worldlock.yaml` does. */
export const squidspaceFormat: PackageFormat = {
  readManifest: async (files) => (packFiles(files).length > 0 ? {} : undefined),
  check,
  isAffectedByOthers: () => true,
  outline,
  assets: async (files) =>
    locateResources(
      files,
      (await modulesOf(files)).flatMap((module) => module.resources),
      new Findings(),
    ),
};
