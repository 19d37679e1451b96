import { sumOf } from '../collections/order.js';
import { assertFewEntries } from '../disk/folder.js';
import { WorldlockError } from '../model/errors.js';
import { LIMITS } from '../model/limits.js';
import { baseName, isIgnored, parentsOf, pathProblem, tidyPath } from '../model/names.js';
import { assertSmall } from '../model/package-files.js';
import { didYouMean } from '../model/suggest.js';
import { assertSafeShape, foldersOf } from '../model/tree.js';
import { listOf, quote } from '../model/words.js';

/** A file or link in an archive. */
export interface Member {
  readonly path: string;
  readonly size: number;
  readonly link?: string;
  /** The innermost folder that was stripped from its path. */
  readonly wrapper?: string;
}

/** The members below a folder, by their paths in it. */
function below<T extends Member>(members: readonly T[], folder: string): T[] {
  return members.flatMap((member) =>
    member.path.startsWith(`${folder}/`)
      ? [{ ...member, path: member.path.slice(folder.length + 1), wrapper: baseName(folder) }]
      : [],
  );
}

/** The one folder that holds all these members. */
function wrapperOf(members: readonly Member[]): string | undefined {
  const [first] = parentsOf(members[0]?.path ?? '');
  return first !== undefined && members.every(({ path }) => path.startsWith(`${first}/`)) ? first : undefined;
}

/** The members in the folder that `from` names. The folders that wrap the whole archive may be left out of it. */
function chosen<T extends Member>(all: readonly T[], origin: string, from: string): T[] {
  const folders = new Set<string>();
  for (let members = all; ; ) {
    const [inside, wrapper] = [below(members, from), wrapperOf(members)];
    if (inside.length > 0) return inside;
    for (const folder of foldersOf(members)) folders.add(folder);
    if (wrapper === undefined) break;
    members = below(members, wrapper);
  }
  const top = [...folders].filter((folder) => !folder.includes('/'));
  throw new WorldlockError('not-found', `${origin} has no folder ${quote(from)}`, {
    hint: didYouMean(from, folders, top.length > 0 ? `correct \`from\`; it has ${listOf(top)}` : 'remove `from`'),
  });
}

/**
 * Turns an archive's names into a package's paths: checked, and without ignored files. The package is the folder that
 * `from` names, which is the very top for `.`, and else what is left without wrapping folders.
 */
export function packageLayout<T extends Member>(raw: readonly T[], origin: string, from?: string): T[] {
  assertFewEntries(origin, raw.length);
  assertSmall(
    `${origin}, when unpacked,`,
    sumOf(raw, (member) => member.size),
    LIMITS.packageBytes,
  );
  let members = raw
    .map((member) => ({ ...member, path: tidyPath(member.path) }))
    .filter(({ path }) => !isIgnored(path));
  // Before anything is stripped or dropped: `../x` is no package in a folder named `..`.
  assertSafeShape(
    members.filter(({ path }) => pathProblem(path)),
    origin,
  );
  if (from === undefined) {
    for (let wrapper = wrapperOf(members); wrapper !== undefined; wrapper = wrapperOf(members))
      members = below(members, wrapper);
  } else if (from !== '.') members = chosen(members, origin, from);
  assertSafeShape(members, origin);
  return members;
}
