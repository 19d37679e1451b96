import { WorldlockError } from '../../model/errors.js';
import { spelledName } from '../../model/names.js';
import type { LocalEdit } from '../../model/results.js';
import { didYouMean } from '../../model/suggest.js';
import { quote } from '../../model/words.js';
import type { Edit } from '../../reconcile/observe/edits.js';
import type { Target, Wanted } from '../../reconcile/state/target.js';

/** The packages of a target that a name stands for: a package, its title, or `label/package`. Without a name, all. */
export function packagesNamed({ packages, owner }: Target, typed: string | undefined): readonly Wanted[] {
  const namesOf = ({ label, name, title = name }: Wanted): string[] => [
    name,
    title,
    `${label}/${name}`,
    `${label}/${title}`,
  ];
  const found = packages.filter(
    (one) =>
      typed === undefined || [typed.normalize('NFC'), spelledName(typed)].some((name) => namesOf(one).includes(name)),
  );
  if (typed === undefined || found.length > 0) return found;
  throw new WorldlockError('package-not-found', `${owner.name} has no package ${quote(typed)}`, {
    hint: didYouMean(
      typed,
      packages.map(({ name, title }) => title ?? name),
      'see `worldlock tree`',
    ),
  });
}

/** An edit as results show it. */
export function shownEdit({ label, engine, package: name, path, change }: Edit): LocalEdit {
  return { label, engine, package: name, path, change };
}
