/** Checks the names that layouts use. All packs share one namespace, and the page may add names of its own. */
import type { Value } from '../../formats/value.js';
import { didYouMean } from '../../model/suggest.js';
import { quote } from '../../model/words.js';
import type { Findings } from '../findings.js';
import { isExpression, type Module } from './pack.js';

const NO_OBJECT = '_none_';

function resourceNames(modules: readonly Module[], type: string): Value[] {
  return modules.flatMap(({ resources }) => resources.flatMap((one) => (one.type === type ? (one.name ?? []) : [])));
}

/** The names that placed instances start with: the command's own, alone and after its layout's. */
function instanceNames(modules: readonly Module[]): string[] {
  return modules.flatMap(({ layouts }) =>
    layouts.flatMap(({ name: layout, placements }) =>
      placements.flatMap(({ object, commands }) =>
        commands.flatMap((command) => {
          const own = command.get('place-name', 'name')?.string;
          return own === undefined ? [`${layout?.string}.${object?.string}`] : [own, `${layout?.string}.${own}`];
        }),
      ),
    ),
  );
}

/** Warns of names that no pack defines, and of objects that another pack defines too. */
export function checkReferences(
  findings: Findings,
  own: readonly Module[],
  others: ReadonlyMap<string, readonly Module[]>,
): void {
  const all = [...own, ...[...others.values()].flat()];
  const names = (type: string, modules: readonly Module[] = all): string[] =>
    resourceNames(modules, type).map((name) => name.string ?? '');
  const objects = new Set([NO_OBJECT, ...names('objects'), ...instanceNames(all)]);
  const textures = new Set(names('textures'));
  const check = (what: string, value: Value | undefined, known: ReadonlySet<string>): void => {
    const name = value?.string;
    if (!value || name === undefined || isExpression(name) || known.has(name) || known.has(name.replace(/-\d+$/, '')))
      return;
    const hint = didYouMean(name, known, 'add the pack that has it, unless the page itself makes it');
    findings.warning('unresolved-name', value, `no pack here has the ${what} ${quote(name)}`, hint);
  };
  for (const { object, commands } of own.flatMap(({ layouts }) => layouts.flatMap(({ placements }) => placements))) {
    check('object', object, objects);
    for (const part of commands.flatMap((command) => ['options', 'config', 'data'].map((key) => command.get(key)))) {
      check('object', part?.get('place-on-object'), objects);
      for (const texture of part?.get('textures')?.items ?? []) check('texture', texture, textures);
    }
  }
  for (const [pack, modules] of others) {
    const theirs = new Set(names('objects', modules));
    for (const name of resourceNames(own, 'objects').filter((one) => theirs.has(one.string ?? ''))) {
      findings.warning(
        'duplicate-name',
        name,
        `${pack} also has the object ${quote(name.string ?? '')}`,
        'one will replace the other, so rename one',
      );
    }
  }
}
