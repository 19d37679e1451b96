import { sumOf } from '../collections/order.js';
import { assertFewEntries } from '../disk/folder.js';
import { LIMITS } from '../model/limits.js';
import { isIgnored, pathProblem, tidyPath } from '../model/names.js';
import { assertSmall } from '../model/package-files.js';
import { assertSafeShape } from '../model/tree.js';

/** A file or link in an archive. */
export interface Member {
  readonly path: string;
  readonly size: number;
  readonly link?: string;
}

/** Turns an archive's names into a package's paths: checked, without ignored files and without wrapping folders. */
export function packageLayout<T extends Member>(raw: readonly T[], origin: string, mayBeWrapped: boolean = true): T[] {
  assertFewEntries(origin, raw.length);
  assertSmall(
    `${origin}, when unpacked,`,
    sumOf(raw, (member) => member.size),
    LIMITS.packageBytes,
  );
  const named = raw.map((member) => ({ ...member, path: tidyPath(member.path) }));
  // Before anything is stripped or dropped: `../x` is no package in a folder named `..`.
  assertSafeShape(
    named.filter(({ path }) => !isIgnored(path) && pathProblem(path)),
    origin,
  );
  let members = named.filter(({ path }) => !isIgnored(path));
  while (mayBeWrapped) {
    const wrapper = /^[^/]+\//.exec(members[0]?.path ?? '')?.[0];
    if (wrapper === undefined || !members.every(({ path }) => path.startsWith(wrapper))) break;
    members = members.map((member) => ({ ...member, path: member.path.slice(wrapper.length) }));
  }
  assertSafeShape(members, origin);
  return members;
}
