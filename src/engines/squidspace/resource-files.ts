/** Where each resource's content is: in the package, or at a URL. */
import { posix } from 'node:path';
import { unescape as decode } from 'node:querystring';
import type { Value } from '../../formats/value.js';
import type { PackageFiles } from '../../model/files/package-files.js';
import { sha256 } from '../../model/files/tree.js';
import { nameProblem, pathProblem, tidyPath } from '../../model/names.js';
import { didYouMean } from '../../model/suggest.js';
import { isHttpUrl } from '../../model/urls.js';
import { quote } from '../../model/words.js';
import type { Findings } from '../findings.js';
import type { Asset } from '../format.js';
import { isExpression, type Resource } from './pack.js';

interface Reference {
  /** The value that names it. */
  readonly value: Value;
  /** Where it may be in the package. It is fetched to the first. */
  readonly paths: readonly string[];
  readonly url?: string;
  /** Set when the pack gives it no file name, so that one must be made from its URL. */
  readonly isNameless?: boolean;
  /** Set when a hook loads it, and may find it in ways that we cannot see. */
  readonly isHooked?: boolean;
}

function text(value: Value | undefined): string | undefined {
  return value?.string === undefined || isExpression(value.string) ? undefined : value.string;
}

function below(folder: string, file: string): string {
  if (isHttpUrl(file)) return file;
  return isHttpUrl(folder)
    ? `${folder.replace(/\/*$/, '/')}${file}`
    : posix.normalize(tidyPath(`${folder}/${file}`).replace(/^\//, ''));
}

function referenceOf({ type, value, configs }: Resource): Reference | undefined {
  const [config, data] = [value.get('config'), value.get('data')];
  const folders = [config?.get('dir'), ...configs.map((one) => one.get(`${type.replace(/s$/, '')}-dir`))];
  const stated = folders.find((one) => one !== undefined);
  const folder = stated ? text(stated) : `assets/${type}`;
  const action = text(config?.get('action') ?? data?.get('action') ?? value.get('action'))?.toLowerCase();
  const holder = data?.get('file') ? data : value;
  const bare = config?.get('action') && action !== 'hook' ? data : undefined;
  const named = config?.get('file-name', 'url') ?? holder.get('file') ?? bare;
  const [name, root] = [text(named), holder.get('root')];
  if (!named || name === undefined || folder === undefined || (root && text(root) === undefined)) return undefined;
  if (action === 'builtin' || value.get('builtin')?.plain === true) return undefined;

  // Only the specified and the early forms give paths from the package's top; the later ones give names in a folder.
  const isPath = named === config?.get('url') || (named === holder.get('file') && !config?.get('action'));
  const target = below(isPath ? (text(root) ?? '') : folder, name);
  if (isHttpUrl(target)) {
    const file = decode(posix.basename(new URL(target).pathname));
    return {
      value: named,
      url: target,
      isNameless: true,
      paths: [below(isHttpUrl(folder) ? `assets/${type}` : folder, nameProblem(file) ? 'resource' : file)],
    };
  }
  const cache = config?.get('cache-options');
  const source = text(cache?.get('file-source'));
  const others =
    source === undefined ? [below(isPath ? folder : '', name)].filter(() => isPath || !stated) : [below('', source)];
  const url = source === undefined ? text(cache?.get('url-source')) : undefined;
  return { value: named, paths: [target, ...others], url, isHooked: action === 'hook' };
}

/** Checks that each local resource is there, and gives those that must be fetched. */
export function locateResources(files: PackageFiles, resources: readonly Resource[], findings: Findings): Asset[] {
  const assets = new Map<string, Asset>();
  for (const { value, paths, url, isNameless, isHooked } of resources.flatMap((one) => referenceOf(one) ?? [])) {
    const [first = ''] = paths;
    if (!isNameless && paths.some((path) => files.sizes.has(path))) continue;
    const problem = pathProblem(first);
    const isTaken = files.sizes.has(first) || (assets.get(first)?.urls[0] ?? url) !== url;
    if (problem)
      findings.error('resource-path', value, `the path ${quote(first)} ${problem}`, 'name a file inside the package');
    else if (url === undefined) {
      const hint = didYouMean(first, files.sizes.keys(), 'add the file; paths start at the package folder');
      findings.add(
        isHooked ? 'warning' : 'error',
        'resource-missing',
        value,
        `${quote(first)} is not in the package`,
        hint,
      );
    } else if (!isHttpUrl(url))
      findings.error('resource-url', value, `${quote(url)} is not an http or https URL`, 'correct "url-source"');
    else if (isTaken && !isNameless)
      findings.error(
        'resource-url',
        value,
        `two different URLs are both saved as ${quote(first)}`,
        'give each its own file name',
      );
    else {
      const path = isTaken
        ? posix.join(posix.dirname(first), `${sha256(url).slice(0, 8)}-${posix.basename(first)}`)
        : first;
      assets.set(path, { path, urls: [url], place: value.place });
    }
  }
  return [...assets.values()];
}
