import { isWithin } from '../../disk/places.js';
import { isRemoteUrl, localPath, publicGitUrl, urlProblem } from '../../git/address.js';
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

/** Whether text can name a branch, a tag or a commit, by the rules of `git check-ref-format`. */
function isRefName(text: string): boolean {
  return text !== '' && text !== '@' && !/^[-+/.]|[/.]$|\/[/.]|\.\.|\.lock(?:\/|$)|@\{|[\p{Cc} ~^:?*[\\]/u.test(text);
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
