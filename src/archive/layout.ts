import { groupBy, sumOf } from '../collections/order.js';
import { assertFewEntries, ENCODING_HINT, notUtf8 } from '../disk/folder.js';
import { errorAt, WorldlockError } from '../model/errors.js';
import { assertSmall } from '../model/files/package-files.js';
import { assertSafeShape, foldersOf, shapeProblem } from '../model/files/tree.js';
import { LIMITS } from '../model/limits.js';
import { baseName, folderOf, isIgnored, parentsOf, pathProblem, tidyPath } from '../model/names.js';
import type { Finding } from '../model/results.js';
import { didYouMean } from '../model/suggest.js';
import { listOf, quote } from '../model/words.js';

/** A file or link in an archive. */
export interface Member {
  readonly path: string;
  readonly size: number;
  readonly link?: string;
  /** The innermost folder that was stripped from its path. */
  readonly wrapper?: string;
  /** Set when its name is not UTF-8: whether it is likely to have been read rightly all the same. */
  readonly legacyName?: 'guessed' | 'garbled';
  /** The files that lay beside the package's folder. */
  readonly leftOut?: readonly string[];
}

/** Which part of an archive is the package. */
export interface Part {
  /** Its folder; `.` for the very top. */
  readonly from?: string;
  /** Set when it is no archive, but one file of this name. */
  readonly lone?: string;
  /** Without `from`: whether a file of this name marks a package's root. */
  readonly marks?: (fileName: string) => boolean;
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

/** The members of the one package, which may lie beside a README or other folders. */
function marked<T extends Member>(members: T[], origin: string, marks: (fileName: string) => boolean): T[] {
  const folders = members.filter(({ path }) => marks(baseName(path))).map(({ path }) => folderOf(path));
  if (folders.includes('') || folders.length === 0) return members;
  const byDepth = groupBy(new Set(folders), (folder) => parentsOf(folder).length);
  const [only, ...others] = byDepth.get(Math.min(...byDepth.keys())) as [string, ...string[]];
  if (others.length > 0) {
    const message = `it holds ${others.length + 1} packages, in ${listOf([only, ...others].sort(), 'and', 4)}`;
    throw errorAt(
      'package-invalid',
      { file: origin },
      message,
      'give each an archive of its own, or name one with `from`',
    );
  }
  const leftOut = members.flatMap(({ path }) => (path.startsWith(`${only}/`) ? [] : path));
  return below(members, only).map((member) => ({ ...member, leftOut }));
}

const DOCUMENT =
  /(?:^|\/)(?:readme|licen[cs]e|copying|notice|change|authors|docs?\/|\.|\w+sums)|\.(?:txt|md|rst|pdf|html?|png|jpe?g|url|sha\d+|md5)$/i;

/** What has to be said of how an archive's members became a package. */
export function layoutFindings(members: readonly Member[], origin: string): Finding[] {
  const finding = (severity: Finding['severity'], rule: string, message: string, hint: string): Finding => ({
    severity,
    rule,
    file: origin,
    line: null,
    column: null,
    message,
    hint,
  });
  const named = (kind: Member['legacyName']): string =>
    listOf(
      members.flatMap(({ path, legacyName }) => (legacyName === kind ? quote(path) : [])),
      'and',
      3,
    );
  const [garbled, guessed] = [named('garbled'), named('guessed')];
  const lost = (members[0]?.leftOut ?? []).filter((path) => !DOCUMENT.test(path)).map(quote);
  const legacy = 'it has names in a legacy encoding, not UTF-8';
  return [
    garbled && finding('error', 'name-encoding', `${legacy}, which would be garbled: ${garbled}`, ENCODING_HINT),
    guessed &&
      finding(
        'warning',
        'name-encoding',
        `${legacy}; read in the DOS code page 437, they are ${guessed}`,
        ENCODING_HINT,
      ),
    lost.length > 0 &&
      finding(
        'warning',
        'left-out',
        `what lies beside the package's folder is not installed: ${listOf(lost, 'and', 3)}`,
        'move into that folder what the package needs',
      ),
  ].flatMap((one) => one || []);
}

/**
 * Turns an archive's names into a package's paths: checked, and without ignored files. The package is the folder that
 * `from` names, which is the very top for `.`, and else what is left without wrapping folders, or the one folder
 * in that which has a manifest.
 */
export function packageLayout<T extends Member>(raw: readonly T[], origin: string, { from, marks }: Part): T[] {
  assertFewEntries(origin, raw.length);
  assertSmall(
    `${origin}, when unpacked,`,
    sumOf(raw, (member) => member.size),
    LIMITS.packageBytes,
  );
  let members = raw
    .map((member) => (tidyPath(member.path) === member.path ? member : { ...member, path: tidyPath(member.path) }))
    .filter(({ path }) => !isIgnored(path));
  // Before anything is stripped or dropped: `../x` is no package in a folder named `..`.
  assertSafeShape(
    members.filter(({ path }) => pathProblem(path)),
    origin,
  );
  if (from === undefined) {
    for (let wrapper = wrapperOf(members); wrapper !== undefined; wrapper = wrapperOf(members))
      members = below(members, wrapper);
    if (marks) members = marked(members, origin, marks);
  } else if (from !== '.') members = chosen(members, origin, from);
  // Garbled names can come out alike, and then their encoding is the cause.
  const garbled = members.find(({ legacyName }) => legacyName === 'garbled');
  if (garbled && shapeProblem(members)) throw notUtf8(origin, garbled.path);
  assertSafeShape(members, origin);
  return members;
}
