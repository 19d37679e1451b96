/** Reads `module.xml` and `requires.xml`, in the draft's form and the real one. */

import { child, type Element, parseXmlFile } from '../../formats/xml.js';
import { errorAt } from '../../model/errors.js';
import type { PackageFiles } from '../../model/files/package-files.js';
import { ANY, bothRanges } from '../../model/range.js';
import { listOf, quote } from '../../model/words.js';
import { Findings } from '../findings.js';
import type { Manifest } from '../format.js';

/** One entry of `requires.xml`. */
export interface Requirement {
  readonly name: string;
  readonly range: string;
  readonly element: Element;
}

/** The root elements of a module's XML file; none when it has no such file, or that cannot be read. */
export async function readRoots(
  files: PackageFiles,
  path: string,
  names: readonly string[],
  findings: Findings,
): Promise<readonly Element[]> {
  if (!files.sizes.has(path)) return [];
  const file = files.shown(path);
  const xml = await findings.attempt('syntax', file, async () =>
    parseXmlFile(await files.read(path), file, 'package-invalid'),
  );
  if (xml?.undeclared) {
    findings.error(
      'encoding',
      { file, line: 1, column: 1 },
      `the server cannot read this file, which is saved as ${xml.undeclared} and does not say so`,
      'save it as UTF-8',
    );
  }
  return (xml?.roots ?? []).filter(
    (root) =>
      names.includes(root.name) ||
      findings.error(
        'root-element',
        root,
        `the root element is <${root.name}>`,
        `it must be ${listOf(
          names.map((name) => `<${name}>`),
          'or',
        )}`,
      ),
  );
}

/** An element's `<version>`, as `major.minor` or `major.minor.mini`. A number that is left out or -1 is unset. */
export function versionIn(element: Element, findings: Findings): string | undefined {
  const version = child(element, 'version');
  const [major, minor, mini] = ['major', 'minor', 'mini'].map((name) => {
    const part = child(version, name);
    if (!part || part.text === '-1') return undefined;
    if (/^\+?\d{1,9}$/.test(part.text)) return Number(part.text);
    return findings.error(
      'version',
      part,
      `<${name}> is ${quote(part.text)}, which is not a whole number`,
      'write a number, or leave it out',
    );
  });
  if (version && !child(version, 'major') && (version.text !== '' || version.children.length > 0)) {
    findings.error('version', version, 'a version needs <major>', 'write <major>1</major><minor>0</minor>');
  }
  return major === undefined ? undefined : [major, minor ?? 0, ...(mini === undefined ? [] : [mini])].join('.');
}

/** An element's `<name>`, which it must have. */
export function nameIn(element: Element, findings: Findings): string | undefined {
  return (
    child(element, 'name')?.text || findings.error('missing-key', element, `<${element.name}> has no <name>`, 'add it')
  );
}

/** What a module requires. Each version is a minimum. */
export async function readRequirements(files: PackageFiles, findings: Findings): Promise<Requirement[]> {
  const roots = await readRoots(files, 'requires.xml', ['module-requires', 'requires'], findings);
  const entries = roots.flatMap((root) => (root.name === 'requires' && child(root, 'name') ? [root] : root.children));
  return entries.flatMap((element) => {
    if (element.name !== 'requires')
      return (
        findings.error('missing-key', element, `<${element.name}> is not in a <requires> with a <name>`, 'add them') ??
        []
      );
    const [name, least] = [nameIn(element, findings), versionIn(element, findings)];
    return name === undefined ? [] : [{ name, range: least === undefined ? ANY : `>=${least}`, element }];
  });
}

/** A module's parts: its top folders that are not hidden. */
export function partsOf(files: PackageFiles): string[] {
  const tops = [...files.sizes.keys()].flatMap((path) => /^([^./][^/]*)\//.exec(path)?.[1] ?? []);
  return [...new Set(tops)].filter((name) => name !== 'META-INF');
}

/** The world file systems: folders that end in `-wfs`, and jars, directly in `wfs/`. */
export function worldsOf(files: PackageFiles): string[] {
  return [
    ...new Set([...files.sizes.keys()].flatMap((path) => /^wfs\/([^/]+-wfs(?=\/)|[^/]+\.jar$)/.exec(path)?.[1] ?? [])),
  ];
}

/** Reads a module's identity and what it needs. Other programs have a `module.xml` too, with another root. */
export async function readManifest(files: PackageFiles): Promise<Partial<Manifest> | undefined> {
  const findings = new Findings();
  const [root] = await readRoots(files, 'module.xml', ['wonderland-module'], findings);
  if (!root && findings.all.every(({ rule }) => rule === 'root-element')) return undefined;
  const [name, version] = root ? [nameIn(root, findings), versionIn(root, findings)] : [];
  const fault = findings.all.find(({ rule }) => rule !== 'encoding');
  if (fault)
    throw errorAt(
      'package-invalid',
      { file: fault.file, line: fault.line ?? undefined, column: fault.column ?? undefined },
      fault.message,
      fault.hint,
    );
  const requires = new Map<string, string>();
  for (const one of await readRequirements(files, findings))
    requires.set(one.name, bothRanges(requires.get(one.name) ?? ANY, one.range));
  const builtIn = root?.children.some((one) => one.name === 'attribute' && one.attributes.key === 'SYSTEM_MODULE');
  return { name, version, requires, builtIn, worlds: worldsOf(files) };
}
