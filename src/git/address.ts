/** What a file may say of a repository. Nothing that passes here can be read by git as an option or a command. */

import { unescape as decode } from 'node:querystring';
import { publicUrl } from '../model/urls.js';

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
