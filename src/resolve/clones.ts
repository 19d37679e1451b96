/** Names what git would make differ between two clones, of the files in a working tree that are about to be locked. */

import { dirname, join, posix, relative, sep } from 'node:path';
import { groupBy } from '../collections/order.js';
import { follow, inspect, listFolder } from '../disk/files.js';
import type { FolderEntry } from '../disk/folder.js';
import {
  type Attributes,
  attributesOf,
  hasAutoCrlf,
  type Listed,
  listWorkingTree,
  objectSizes,
} from '../disk/git/working-tree.js';
import { readBlocks } from '../disk/hash.js';
import { realPath, repositoryOf } from '../disk/places.js';
import { ruleKeepingBytes } from '../environment/attributes.js';
import type { Environment } from '../environment/environment.js';
import { errorAt, hasCode } from '../model/errors.js';
import { shownPath } from '../model/location.js';
import { parentsOf } from '../model/names.js';
import { listOf, quote } from '../model/words.js';
import type { OnDisk } from '../origins/origin.js';
import type { Session } from '../session/session.js';

/** Text that is longer is judged by its start. */
const LONGEST_TEXT = 8 * 1024 * 1024;

/** One file on disk, with what git knows of it. */
interface Tracked {
  readonly entry: Pick<FolderEntry, 'path' | 'location' | 'size' | 'link'>;
  readonly inTree: string;
  readonly listed: Listed | undefined;
}

/** The line ends that git would see in a file. It leaves alone what has a zero byte, unless it is told that it is text. */
async function lineEndsOf(
  { location }: Tracked['entry'],
  isText: boolean,
): Promise<{ lf: boolean; crlf: boolean; ident: boolean }> {
  let text = '';
  const read = (start: number, end: number): Promise<void> =>
    readBlocks(location, undefined, (block) => (text += block.toString('latin1')), { start, end });
  await read(0, 8000);
  if (text.length === 8000 && (isText || !text.includes('\0'))) await read(8000, LONGEST_TEXT);
  if (!isText && /\0|\r(?!\n)/.test(text)) return { lf: false, crlf: false, ident: false };
  return { lf: /(?<!\r)\n/.test(text), crlf: text.includes('\r\n'), ident: /\$Id(?::[^$\n]*)?\$/.test(text) };
}

/** The files whose bytes git changes, and the first that it would change only where it writes CRLF. */
async function convertedFiles(
  session: Session,
  top: string,
  files: readonly Tracked[],
): Promise<{ changed: Set<Tracked>; exposed: Tracked[] }> {
  const attributes = await attributesOf(
    session,
    top,
    files.map(({ inTree }) => inTree),
  );
  const sizes = await objectSizes(
    session,
    top,
    files.flatMap(({ listed }) => listed?.id ?? []),
  );
  const isAuto = await hasAutoCrlf(session, top);
  const [changed, exposed] = [new Set<Tracked>(), [] as Tracked[]];
  for (const [index, file] of files.entries()) {
    const { text, eol, filter, ident, 'working-tree-encoding': encoding } = attributes[index] as Attributes;
    // A filter, such as that of Git LFS, gives back what it was given.
    if ([filter, encoding].some((value) => !['unspecified', 'unset'].includes(value))) continue;
    // Git does not look again at a file that was checked out under other attributes.
    if ((sizes.get(file.listed?.id ?? '') ?? file.entry.size) !== file.entry.size && eol !== 'crlf') changed.add(file);
    const converts = text !== 'unset' && (text !== 'unspecified' || eol !== 'unspecified' || isAuto);
    if (!converts && ident !== 'set' && (text === 'unset' || exposed.length > 0)) continue;
    const has = await lineEndsOf(file.entry, text === 'set' || (text === 'unspecified' && eol !== 'unspecified'));
    if ((converts && (eol === 'crlf' ? has.lf : has.crlf)) || (ident === 'set' && has.ident)) changed.add(file);
    else if (has.lf && text !== 'unset' && eol !== 'lf' && exposed.length === 0) exposed.push(file);
  }
  return { changed, exposed };
}

async function checkTree(
  session: Session,
  top: string,
  places: readonly OnDisk[],
  { file, platforms }: Environment,
): Promise<void> {
  const inTop = (path: string): string => relative(top, path).split(sep).join('/').normalize('NFC');
  const all = await listWorkingTree(
    session,
    top,
    places.map(({ location }) => inTop(realPath(location))),
  );
  const unusual = [...all].filter(
    ([, { kind, isSkipped }]) => kind === 'submodule' || kind === 'repository' || isSkipped,
  );
  const found = places.map(({ location, shown, files }) => {
    const own = inTop(realPath(location));
    const entries = files ?? [{ path: '', location, size: follow(location)?.size ?? 0 }];
    const tracked = entries.map((entry): Tracked => {
      const inTree = posix.join(own, entry.path);
      return { entry, inTree, listed: all.get(inTree) };
    });
    return { own, shown, tracked, isFolder: files !== undefined };
  });
  const plain = found.flatMap(({ tracked }) =>
    tracked.filter(({ entry, listed }) => listed?.kind === 'file' && entry.link === undefined),
  );
  const { changed, exposed } = await convertedFiles(session, top, plain);
  const isOwnTree = top === repositoryOf(realPath(dirname(file)));
  const absent: string[] = [];

  for (const { own, shown, tracked, isFolder } of found) {
    const warn = (message: string): void => session.emit({ type: 'warning', message: `${shown}: ${message}` });
    const named = (files: readonly Tracked[]): string =>
      listOf(
        files.map(({ entry }) => (entry.path ? quote(entry.path) : 'it')),
        'and',
        5,
      );
    const inside = unusual.filter(([path]) => own === '' || path.startsWith(`${own}/`));
    const nested = new Set(inside.filter(([, { isSkipped }]) => !isSkipped).map(([path]) => path));
    for (const [path, { kind, isSkipped }] of inside) {
      const name = quote(posix.relative(own, path));
      if (isSkipped ? !inspect(join(top, path)) : listFolder(join(top, path)).length === 0) {
        const [what, hint] = isSkipped
          ? ['a sparse checkout leaves out', `run \`git sparse-checkout add ${own}\``]
          : ['git has not checked out the submodule', 'run `git submodule update --init --recursive`'];
        throw errorAt('package-invalid', { file: shown }, `${what} ${name}, which a full clone would have`, hint);
      }
      if (!isSkipped && tracked.some(({ inTree }) => inTree.startsWith(`${path}/`)))
        warn(
          kind === 'submodule'
            ? `${name} is a submodule, so only a clone with --recurse-submodules will match the lock`
            : `${name} is a repository of its own, so a clone will lack its files; make it a submodule, or delete its .git`,
        );
    }
    const ignored = tracked.filter(
      ({ inTree, listed }) => !listed && !parentsOf(inTree).some((parent) => nested.has(parent)),
    );
    if (ignored.length > 0 && ignored.length === tracked.length) absent.push(shown);
    else if (ignored.length > 0)
      warn(
        `git ignores ${named(ignored)}, so a clone will not match the lock; delete what is not needed and lock again, or use \`git add --force\``,
      );
    const rule = `\`${ruleKeepingBytes(own, isFolder)}\` to ${shownPath(session.host, join(top, '.gitattributes'))}`;
    const converted = tracked.filter((one) => changed.has(one));
    if (converted.length > 0)
      warn(
        `git changes the line ends or keywords of ${named(converted)}, so a clone will not match the lock; add the line ${rule}, and run \`git add --renormalize .\``,
      );
    else if (exposed.some((one) => tracked.includes(one))) {
      const message = `${shown}: on Windows, or with core.autocrlf, git would change the line ends of files such as ${named(exposed)}; add the line ${rule}`;
      session.emit({ type: platforms.includes('windows') ? 'warning' : 'note', message });
    }
    const flat = tracked.filter(
      ({ entry, listed }) => listed?.kind === 'link' && listed.id && entry.link === undefined,
    );
    if (flat.length > 0)
      warn(
        `git has written a plain file for the link ${named(flat)}, so other clones will not match the lock; set core.symlinks, and check it out again`,
      );
    const links = tracked.filter(({ entry }) => entry.link !== undefined);
    if (links.length > 0 && platforms.includes('windows'))
      warn(`a clone on Windows will match the lock only with core.symlinks, because of the link ${named(links)}`);
  }
  // Another repository may ignore what it likes, as one of a whole home folder does.
  if (absent.length > 0 && isOwnTree) {
    const message = `git ignores ${listOf(absent, 'and', 5)}, so a clone will need a copy from elsewhere, or a mirror`;
    session.emit({ type: 'warning', message });
  }
}

/** Warns of what would differ in a clone, and refuses a folder that this clone has only a part of. */
export async function checkWorkingTrees(
  session: Session,
  environment: Environment,
  places: readonly OnDisk[],
): Promise<void> {
  for (const [top, some] of groupBy(places, ({ location }) => repositoryOf(realPath(location)))) {
    // Where git is missing, or will not read the repository, there is nobody to ask.
    if (top !== undefined)
      await checkTree(session, top, some, environment).catch(
        (error: unknown) => hasCode(error, 'git') || Promise.reject(error),
      );
  }
}
