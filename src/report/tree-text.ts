import { ANY } from '../model/range.js';
import type { GraphPackage, TreeResult } from '../model/results.js';
import { versionWithCommit } from '../model/version.js';
import { printable } from '../model/words.js';
import { engineTitle, type Line, toned } from './style.js';

function caption({ name, title, version, commit }: GraphPackage): string {
  return `${title ?? name} ${version === null ? '(provided)' : versionWithCommit(version, commit)}`;
}

function branches(packages: readonly GraphPackage[]): Line[] {
  const byName = new Map(packages.map((one) => [one.name, one]));
  const shown = new Set<string>();
  const lines: Line[] = [];
  const below = (
    edges: GraphPackage['dependencies'],
    indent: string,
  ): { name: string; range: string; indent: string; isLast: boolean }[] =>
    edges.map((edge, index) => ({ ...edge, indent, isLast: index === edges.length - 1 })).reverse();
  const pending = below(
    packages.flatMap(({ name, requested }) => (requested === null ? [] : [{ name, range: requested }])),
    '',
  );
  for (let next = pending.pop(); next; next = pending.pop()) {
    const { name, range, indent, isLast } = next;
    const one = byName.get(name);
    if (!one) continue;
    const isRepeat = shown.has(name) && one.dependencies.length > 0;
    const remark = [range === ANY || range === one.version ? '' : `  ${range}`, isRepeat ? '  (as above)' : ''].join(
      '',
    );
    lines.push([`${indent}${isLast ? '└── ' : '├── '}${caption(one)}`, toned('dim', remark)]);
    shown.add(name);
    if (!isRepeat) pending.push(...below(one.dependencies, indent + (isLast ? '    ' : '│   ')));
  }
  return lines;
}

/** The graph from each line of the environment down, with the range on each edge. */
export function treeText({ engines }: TreeResult): Line[] {
  return engines.flatMap(({ label, engine, version, packages }, index) => [
    ...(index > 0 ? [''] : []),
    toned('bold', engineTitle(label, engine, version)),
    ...branches(packages),
  ]);
}

/** The graph as a Mermaid flowchart. All but plain characters are entities, so that no name can become syntax. */
export function treeMermaid({ engines }: TreeResult): Line[] {
  const quoted = (text: string): string =>
    `"${printable(text).replace(/[^\w .,()^~=*+-]/gu, (character) => `#${character.codePointAt(0)};`)}"`;
  const lines = engines.flatMap(({ label, engine, version, packages }, entry) => {
    const ids = new Map(packages.map(({ name }, index) => [name, `e${entry}p${index}`]));
    const edge = (from: string | undefined, name: string, range: string): string =>
      `  ${from} -->${range === ANY ? '' : `|${quoted(range)}|`} ${ids.get(name)}`;
    return [
      `  e${entry}([${quoted(engineTitle(label, engine, version))}])`,
      ...packages.map((one) => `  ${ids.get(one.name)}[${quoted(caption(one))}]`),
      ...packages.flatMap(({ name, requested, dependencies }) => [
        ...(requested === null ? [] : [edge(`e${entry}`, name, requested)]),
        ...dependencies.map((needed) => edge(ids.get(name), needed.name, needed.range)),
      ]),
    ];
  });
  return ['flowchart LR', ...lines];
}
