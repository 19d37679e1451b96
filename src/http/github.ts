/** Which GitHub is meant, and what may be sent to it. */

import type { Host } from '../model/host.js';

/** A repository on some GitHub. */
export interface Repository {
  /** The API's base, without a last slash. */
  readonly api: string;
  readonly owner: string;
  readonly repo: string;
}

/** The API of the GitHub that this machine is set up for. */
export function ownGitHub({ variables }: Host): string {
  return (variables.GITHUB_API_URL || 'https://api.github.com').replace(/\/+$/, '');
}

/** Whether text is `owner/name`. */
export function isRepositoryName(text: string): boolean {
  return /^[\w-]+\/(?!\.+$)[\w.-]+$/.test(text);
}

/** The repository that `owner/name` stands for. */
export function repositoryAt(api: string, name: string): Repository {
  const [owner = '', repo = ''] = name.split('/');
  return { api: api.replace(/\/+$/, ''), owner, repo };
}

/** The token for an address. It goes only to this machine's own GitHub, never to one that a file names. */
export function gitHubToken(host: Host, url: string): string | undefined {
  return `${url}/`.startsWith(`${ownGitHub(host)}/`)
    ? host.variables.GH_TOKEN || host.variables.GITHUB_TOKEN || undefined
    : undefined;
}

/** Whether a URL is that of a release asset in GitHub's API. */
export function isAssetUrl(url: URL): boolean {
  return /\/repos\/[^/]+\/[^/]+\/releases\/assets\/\d+$/.test(url.pathname);
}
