/** What a file may say of a repository. Nothing that passes here can be read by git as an option or a command. */

import { unescape as decode } from 'node:querystring';
import { isWithin } from '../../disk/places.js';
import { errorAt } from '../../model/errors.js';
import { originalPath } from '../../model/location.js';
import { publicUrl } from '../../model/urls.js';
import { quote } from '../../model/words.js';
import type { SourceEntry, SourceSpec } from '../source-type.js';

/** A repository that is a source. */
export interface GitSpec extends SourceSpec {
  /** `from` is absent for the top of the repository. */
  readonly options: { readonly ref?: string; readonly from?: string };
}

const WITH_SCHEME = /^[A-Za-z][A-Za-z\d+.-]*:(?:\/\/|:)/;
/** `host:path`, as scp writes it. One letter before the colon is a drive. */
const LIKE_SCP = /^(?:[^/\\@]+@)?(?:\[[^\]/]+\]|[^/\\:]{2,}):/;

/** Whether an address names a host, and not a folder or file on this machine. */
export function isRemoteUrl(url: string): boolean {
  return !/^file:\/\//i.test(url) && (WITH_SCHEME.test(url) || LIKE_SCP.test(url));
}

/** Why git must not be given an address, if so. */
export function urlProblem(url: string): string | undefined {
  if (url === '') return 'is empty';
  if (/\p{Cc}|%0[ad0]/iu.test(url)) return 'has a control character';
  if (/^(?:ext|fd):/i.test(url)) return 'is a command for git to run, not an address';
  const hasDash = /^-|^[^/]*[@[]-|^[^/]*:(?:\/\/(?:[^/]*@)?\[?)?(?:-|%2d)/i.test(url);
  return url.startsWith('-') || (isRemoteUrl(url) && hasDash) ? 'would be read as an option' : undefined;
}

/** Whether text can name a branch, a tag or a commit, by the rules of `git check-ref-format`. */
function isRefName(text: string): boolean {
  return text !== '' && text !== '@' && !/^[-+/.]|[/.]$|\/[/.]|\.\.|\.lock(?:\/|$)|@\{|[\p{Cc} ~^:?*[\\]/u.test(text);
}

/** An address without a token in it: the form for locks and messages. A login name for ssh is no secret. */
export function publicGitUrl(url: string): string {
  return /^https?:\/\//i.test(url) ? publicUrl(url) : url.replace(/^([^/]*\/\/[^/:@]*):[^/]*@/, '$1@');
}

/** The path that a `file:` URL or a plain path stands for. */
export function localPath(url: string): string {
  return /^file:\/\//i.test(url) ? decode(url.replace(/^file:\/\/(?:localhost)?(?:\/(?=[A-Za-z]:))?/i, '')) : url;
}

/** A repository's own name, as `git clone` would call its folder. */
export function repositoryName(url: string): string {
  return url.replace(/[\\/]*(?:\.git|\.bundle)?[\\/]*$/, '').replace(/^.*[\\/:]/, '');
}

/** Checks a source's entry. */
export function declareGit(entry: SourceEntry): Pick<GitSpec, 'address' | 'options'> {
  const { url: typed = '', ref } = entry.values;
  // pip and npm write it with this prefix.
  const url = typed.trim().replace(/^git\+(?=(?:https?|ssh|file):\/\/)/i, '');
  const refuse = (key: string, message: string, hint: string): never => {
    throw errorAt('environment-invalid', entry.placeOf(key), message, hint);
  };
  const problem = urlProblem(url);
  if (problem)
    refuse('url', `the address ${quote(publicGitUrl(url))} ${problem}`, 'write what you would give to `git clone`');
  if (/^[^/]*\/\/[^/:@]*:[^/]*@/.test(url))
    refuse(
      'url',
      'this URL holds a password',
      "this file is shared, so use git's credential helper or WORLDLOCK_CREDENTIALS instead",
    );
  const page = /^(https:\/\/[^/]+\/[^/]+\/[^/]+?)(?:\/-)?\/(?:tree|blob)\/([^/]+)\/?(.*)$/.exec(url);
  if (page && /\/-\/|\/\/github\.com\//.test(url)) {
    const hint = `write ${publicUrl(page[1] ?? '')}, with \`ref: ${page[2]}\`${page[3] ? ` and \`from: ${page[3]}\`` : ''}`;
    refuse('url', 'this is a web page, not a repository', hint);
  }
  if (ref !== undefined && !isRefName(ref))
    refuse(
      'ref',
      `${quote(ref)} is not the name of a branch, tag or commit`,
      'write one such as main or v1.2.0; a range goes in `version`',
    );
  const from = entry.folder('from');
  const options = { ...(ref !== undefined && { ref }), ...(from !== '.' && { from }) };
  if (isRemoteUrl(url)) {
    const portable = publicGitUrl(url).replace(/\/+$/, '');
    return { options, address: { kind: 'url', target: url, portable, place: entry.placeOf('url') } };
  }
  const address = entry.address('url', 'path', localPath(url));
  // A commit that `watch` has written out has no repositories in it.
  const isWrittenOut = entry.host.checkout && isWithin(entry.host.checkout.at, address.target);
  return {
    options,
    address: isWrittenOut ? { ...address, target: originalPath(entry.host, address.target) } : address,
  };
}
