import { createHash, hash } from 'node:crypto';
import { keyedBy, sortedBy, sumOf } from '../../collections/order.js';
import { WorldlockError } from '../errors.js';
import { LIMITS } from '../limits.js';
import { folderOf, parentsOf, pathProblem } from '../names.js';
import { quote } from '../words.js';

/** One file or symbolic link of a package. */
export interface TreeEntry {
  readonly path: string;
  /** Of the content, or of a link's target text. */
  readonly sha256: string;
  readonly size: number;
  /** The target, when this is a symbolic link. */
  readonly link?: string;
  /** Set when the content starts like a program. */
  readonly program?: true;
  /** Not in the digest. It lets a ZIP's directory show which of its entries are at hand. */
  readonly crc32?: number;
}

/** A set of files, sorted by path, with the digest that identifies it. */
export interface Tree {
  readonly digest: string;
  readonly entries: readonly TreeEntry[];
}

/** SHA-256 in hex. */
export function sha256(data: string | Uint8Array): string {
  return hash('sha256', data);
}

/** The entry for a symbolic link. Its target is put in NFC, like the path that it leads to. */
export function linkEntry(path: string, target: string): TreeEntry {
  const link = target.normalize('NFC');
  return { path, sha256: sha256(link), size: 0, link };
}

/** Sorts entries and computes their tree digest, which `sha256sum` can confirm. */
export function treeOf(unsorted: Iterable<TreeEntry>): Tree {
  const entries = sortedBy(unsorted, (entry) => entry.path);
  const digest = createHash('sha256');
  let lines = '';
  for (const { link, sha256: content, path } of entries) {
    lines += `${link === undefined ? '' : 'link:'}${content}  ${path}\n`;
    if (lines.length < 32_768) continue;
    digest.update(lines);
    lines = '';
  }
  return { digest: digest.update(lines).digest('hex'), entries };
}

/** The bytes that a tree takes when unpacked. */
export function treeSize(tree: Tree): number {
  return sumOf(tree.entries, (entry) => entry.size);
}

/** A tree's entries by path. */
export function entriesByPath(tree: Tree): Map<string, TreeEntry> {
  return keyedBy(tree.entries, (entry) => entry.path);
}

/** Every folder that holds one of these paths. */
export function foldersOf(entries: readonly { readonly path: string }[]): Set<string> {
  const folders = new Set<string>();
  let last = '';
  for (const { path } of entries) {
    const folder = folderOf(path);
    if (folder !== last && folder !== '') for (const parent of parentsOf(path)) folders.add(parent);
    last = folder;
  }
  return folders;
}

const PROGRAM_STARTS = ['7f454c46', 'feedface', 'feedfacf', 'cefaedfe', 'cffaedfe', '2321'];
const FIRST_BYTES = [0x7f, 0xfe, 0xce, 0xcf, 0x23, 0xca];

/** Whether content starts like an ELF or Mach-O program or a script, given at least its first eight bytes. */
export function startsLikeProgram(head: Uint8Array): boolean {
  if (!FIRST_BYTES.includes(head[0] ?? 0)) return false;
  const start = Buffer.from(head.subarray(0, 8)).toString('hex');
  // A universal Mach-O binary shares its mark with Java classes, which have a version of 45 or more where it has a count.
  return PROGRAM_STARTS.some((mark) => start.startsWith(mark)) || /^cafebab[ef]000000[01]/.test(start);
}

type Shape = Pick<TreeEntry, 'path' | 'link'>;

/** Where a path leads in its package, through all links, since `a -> .` makes `a/..` an exit. Undefined for outside. */
function destinationOf(path: string, links: ReadonlyMap<string, string>): string | undefined {
  const reached: string[] = [];
  const ahead = path.split('/');
  let hops = 0;
  for (let segment = ahead.shift(); segment !== undefined; segment = ahead.shift()) {
    if (segment === '..') {
      if (reached.pop() === undefined) return undefined;
    } else if (segment !== '.' && segment !== '') {
      const target = links.get([...reached, segment].join('/').normalize('NFC').toLowerCase());
      if (target === undefined) reached.push(segment);
      else if (++hops > 40 || target === '' || /^\/|^[A-Za-z]:|\\|\p{Cc}/u.test(target)) return undefined;
      else ahead.unshift(...target.split('/'));
    }
  }
  return reached.join('/');
}

function linksOf(entries: readonly Shape[]): Map<string, string> {
  return new Map(
    entries.filter(({ link }) => link !== undefined).map(({ path, link = '' }) => [path.toLowerCase(), link]),
  );
}

/** The files that would stand in for a link. Undefined when it leads to nothing, or to a folder that it is in. */
export function copiesFor(tree: Tree, link: TreeEntry): TreeEntry[] | undefined {
  const links = linksOf(tree.entries);
  const copies: TreeEntry[] = [];
  const copy = (source: string, path: string, within: readonly string[]): boolean => {
    const target = destinationOf(source, links);
    if (!target || within.includes(target)) return false;
    const found = tree.entries.filter((entry) => entry.path === target || entry.path.startsWith(`${target}/`));
    return (
      found.length > 0 &&
      found.every((entry) => {
        const below = path + entry.path.slice(target.length);
        if (entry.link !== undefined) return copy(entry.path, below, [...within, target]);
        return copies.push({ ...entry, path: below }) <= LIMITS.packageEntries;
      })
    );
  };
  return copy(link.path, link.path, []) ? copies : undefined;
}

/** Why these entries cannot safely be one folder on every filesystem, if they cannot. */
export function shapeProblem(entries: readonly Shape[]): string | undefined {
  const spellings = new Map<string, string>();
  const folders = new Set<string>();
  const clash = (name: string, isFolder: boolean): string | undefined => {
    const folded = name.toLowerCase();
    const other = spellings.get(folded);
    if (other === undefined) return void spellings.set(folded, name);
    if (other !== name) return `${quote(other)} and ${quote(name)} differ only in letter case`;
    return `${quote(name)} ${isFolder || folders.has(name) ? 'is both a folder and a file or link' : 'occurs twice'}`;
  };
  let last = '';
  for (const { path } of entries) {
    const problem = pathProblem(path);
    if (problem) return `${quote(path)} ${problem}`;
    const folder = folderOf(path);
    if (folder !== last)
      for (const parent of parentsOf(path).filter((one) => !folders.has(one))) {
        const found = clash(parent, true);
        if (found) return found;
        folders.add(parent);
      }
    last = folder;
    const found = clash(path, false);
    if (found) return found;
  }
  const links = linksOf(entries);
  const exit = entries.find(({ path, link }) => link !== undefined && destinationOf(path, links) === undefined);
  return (
    exit && `the link ${quote(exit.path)} points to ${quote(exit.link ?? '')}, which is outside the package or a loop`
  );
}

/** Refuses entries that could reach outside their folder or overwrite each other. */
export function assertSafeShape(entries: readonly Shape[], origin: string): void {
  const problem = shapeProblem(entries);
  if (problem === undefined) return;
  throw new WorldlockError('package-invalid', `${origin} cannot be installed safely: ${problem}`, {
    hint: problem.endsWith('twice')
      ? 'pack it anew; adding to an archive, as `tar -r` does, leaves the old file in it'
      : 'remove or rename that entry, or ask whoever made the package to do so',
  });
}

/** The entry for some content at a path. It is spelled out, as a spread makes a larger and slower object. */
export function entryOf(path: string, { sha256: digest, size, crc32, program }: Omit<TreeEntry, 'path'>): TreeEntry {
  return program ? { path, sha256: digest, size, crc32, program } : { path, sha256: digest, size, crc32 };
}
