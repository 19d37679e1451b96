import { dirname, join, relative, resolve, sep } from 'node:path';
import { follow, readText } from '../disk/files.js';
import { realPath, repositoryOf, samePlace } from '../disk/places.js';

/** Tells one environment from another on a machine. */
export interface Identity {
  readonly name: string;
  /** The repository's remote as `host/path`, when it has one. */
  readonly remote?: string;
  readonly file: string;
}

/** A git file that cannot be read only means that there is no remote to record. */
function gitText(path: string): string | undefined {
  try {
    return readText(path);
  } catch {
    return undefined;
  }
}

/** Read from git's files, since compute nodes often have no git and `status` must start quickly. */
function gitConfig(start: string): string | undefined {
  const top = repositoryOf(start);
  if (top === undefined) return undefined;
  const linked = /^gitdir: *(.+)/.exec(gitText(join(top, '.git')) ?? '')?.[1];
  const own = resolve(top, linked?.trim() ?? '.git');
  return gitText(join(resolve(own, gitText(join(own, 'commondir'))?.trim() ?? '.'), 'config'));
}

/** One spelling for the ssh and https addresses of a repository, without credentials. */
function plainRemote(url: string): string {
  const [, host, path = url] =
    /^[a-z+]+:\/\/(?:[^/]*@)?([^/:]*)(?::\d+)?(.*)$/i.exec(url) ?? /^(?:[^/@]*@)?([^/:]{2,}):(.*)$/.exec(url) ?? [];
  const tidy = path.replace(/(?:\.git)?\/*$/, '');
  return host ? `${host}/${tidy.replace(/^\/+/, '')}`.toLowerCase() : tidy;
}

function gitRemote(folder: string): string | undefined {
  const remotes = new Map<string, string>();
  for (const section of (gitConfig(folder) ?? '').split(/^[ \t]*\[/m)) {
    const name = /^remote +"(.*)"\]/.exec(section)?.[1];
    const url = /^[ \t]*url[ \t]*=[ \t]*"?([^"\r\n]+)/m.exec(section)?.[1];
    if (name !== undefined && url !== undefined) remotes.set(name, url.trim());
  }
  const url = remotes.get('origin') ?? [...remotes.values()][0];
  return url === undefined ? undefined : plainRemote(url);
}

/** The identity of the environment of this name in this file. */
export function identityOf(name: string, file: string): Identity {
  const real = realPath(file);
  return { name, remote: gitRemote(dirname(real)), file: real };
}

/** Whether two identities are one environment. The same file stays the same when its repository gets a new remote. */
export function sameEnvironment(a: Identity, b: Identity): boolean {
  if (a.name !== b.name || a.file === b.file) return a.name === b.name;
  if (a.remote !== undefined || b.remote !== undefined) return a.remote === b.remote;
  // With no remote to go by, two projects that are both here are two; one that has only moved is the same.
  const [first, second] = [a, b].map(({ file }) => follow(file) && (repositoryOf(dirname(file)) ?? dirname(file)));
  return first === undefined || second === undefined || samePlace(first, second);
}

/** An environment's name with what tells it from its namesakes. */
export function describeIdentity({ name, remote, file }: Identity): string {
  return `${name} (${remote ?? file})`;
}

/** A file's path from the top of its repository, with `/`. */
export function pathInRepository(file: string): string {
  return relative(repositoryOf(dirname(file)) ?? dirname(file), file)
    .split(sep)
    .join('/');
}

/** Text that two identities share only when they are spelled alike. */
export function identityKey({ name, remote, file }: Identity): string {
  return JSON.stringify([name, remote, file]);
}
