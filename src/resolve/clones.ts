/** Names what git would make differ between two clones, of the files in a working tree that are about to be locked. */

import { dirname, join, posix, relative, sep } from 'node:path';
import { groupBy } from '../collections/order.js';
import { follow, inspect, listFolder } from '../disk/files.js';
import { type Listed, listWorkingTree } from '../disk/git/working-tree.js';
import { isWithin, realPath, repositoryOf } from '../disk/places.js';
import type { Environment } from '../environment/environment.js';
import { allSources } from '../environment/environment.js';
import { errorAt, hasCode } from '../model/errors.js';
import { shownPath } from '../model/location.js';
import { parentsOf } from '../model/names.js';
import { listOf, quote } from '../model/words.js';
import type { OnDisk } from '../origins/origin.js';
import type { Session } from '../session/session.js';
import { convertedFiles, ruleFor, type Tracked } from './conversions.js';

function nestedWarning(name: string, kind: Listed['kind']): string {
  return kind === 'submodule'
    ? `${name} is a submodule, so only a clone with --recurse-submodules will match the lock`
    : `${name} is a repository of its own, so a clone will lack its files; make it a submodule, or delete its .git`;
}

/** What the environment's own repository does not carry, of the folders in it that are used: other repositories, and links that leave it. */
async function checkReach(
  session: Session,
  top: string,
  places: readonly OnDisk[],
  sources: readonly string[],
): Promise<void> {
  const warn = (message: string): void => session.emit({ type: 'warning', message });
  const others = new Set(places.flatMap(({ location }) => repositoryOf(realPath(location)) ?? []));
  const nested = [...others].filter((other) => other !== top && isWithin(top, other));
  const inside = sources.map(realPath).filter((source) => repositoryOf(source) === top);
  const paths = [...nested, ...inside].map((path) => pathIn(top, path));
  for (const [path, { kind, isSkipped }] of paths.length > 0 ? await listWorkingTree(session, top, paths) : []) {
    const shown = shownPath(session.host, join(top, path));
    if (nested.includes(join(top, path))) warn(nestedWarning(shown, kind));
    else if (kind === 'submodule' && listFolder(join(top, path)).length === 0)
      warn(
        `the submodule ${shown} is not checked out, so a source may lack newer packages; run \`git submodule update --init\``,
      );
    else if (isSkipped && !inspect(join(top, path))) {
      warn(
        `a sparse checkout leaves out ${shown}, so a source may lack newer packages; run \`git sparse-checkout disable\``,
      );
      break;
    }
  }
  for (const { location, shown } of places) {
    const link = [location, ...parentsOf(location.split(sep).join('/'))].find(
      (path) =>
        inspect(path)?.isSymbolicLink() && isWithin(top, realPath(dirname(path))) && !isWithin(top, realPath(path)),
    );
    if (link)
      warn(`${shown} is reached through a link that leaves the repository, so a clone will need the same beside it`);
  }
}

const pathIn = (top: string, path: string): string => relative(top, path).split(sep).join('/').normalize('NFC');

async function checkTree(
  session: Session,
  top: string,
  places: readonly OnDisk[],
  { file, platforms }: Environment,
): Promise<void> {
  const all = await listWorkingTree(
    session,
    top,
    places.map(({ location }) => pathIn(top, realPath(location))),
  );
  const unusual = [...all].filter(
    ([, { kind, isSkipped }]) => kind === 'submodule' || kind === 'repository' || isSkipped,
  );
  const found = places.map(({ location, shown, files }) => {
    const own = pathIn(top, realPath(location));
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
  const { changed, exposed, filtered } = await convertedFiles(session, top, plain);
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
      if (!isSkipped && tracked.some(({ inTree }) => inTree.startsWith(`${path}/`))) warn(nestedWarning(name, kind));
    }
    const ignored = tracked.filter(
      ({ inTree, listed }) => !listed && !parentsOf(inTree).some((parent) => nested.has(parent)),
    );
    if (ignored.length > 0 && ignored.length === tracked.length) absent.push(shown);
    else if (ignored.length > 0)
      warn(
        `git ignores ${named(ignored)}, so a clone will not match the lock; delete what is not needed and lock again, or use \`git add --force\``,
      );
    if (isFolder && tracked.length === 0 && listFolder(join(top, own)).length === 0)
      warn('git does not carry an empty folder, so a clone will lack it');
    const unwatched = tracked.filter(({ listed }) => listed?.isUnwatched);
    if (unwatched.length > 0)
      warn(
        `git is told to overlook changes to ${named(unwatched)}, so a clone may not match the lock; undo that with \`git update-index --no-skip-worktree\` or \`--no-assume-unchanged\``,
      );
    const rewritten = filtered.filter((one) => tracked.includes(one));
    if (rewritten.length > 0)
      warn(
        `git passes ${named(rewritten)} through a filter, so a clone may not match the lock; commit, check it out again, and then lock`,
      );
    const ruleOf = (one: Tracked): string => {
      const { rule, file } = ruleFor(top, own, isFolder, one);
      return `\`${rule}\` to the end of ${shownPath(session.host, file)}`;
    };
    const converted = tracked.filter((one) => changed.has(one));
    if (converted[0])
      warn(
        `git changes the line ends or keywords of ${named(converted)}, so a clone will not match the lock; add the line ${ruleOf(converted[0])}, and run \`git add --renormalize .\``,
      );
    else if (exposed[0] && tracked.includes(exposed[0])) {
      const message = `${shown}: on Windows, or with core.autocrlf, git would change the line ends of ${named(exposed)}; add the line ${ruleOf(exposed[0])}`;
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
  // Where git is missing, or will not read the repository, there is nobody to ask.
  const unlessNoGit = (error: unknown): Promise<never> | true => hasCode(error, 'git') || Promise.reject(error);
  for (const [top, some] of groupBy(places, ({ location }) => repositoryOf(realPath(location))))
    if (top !== undefined) await checkTree(session, top, some, environment).catch(unlessNoGit);
  const own = places.length > 0 ? repositoryOf(realPath(dirname(environment.file))) : undefined;
  const sources = environment.engines
    .flatMap(allSources)
    .flatMap(({ address: { kind, target } }) =>
      kind === 'path' && places.some(({ location }) => isWithin(target, location)) ? target : [],
    );
  if (own !== undefined) await checkReach(session, own, places, [...new Set(sources)]).catch(unlessNoGit);
}
