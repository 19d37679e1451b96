/** Reads `hf://datasets/<owner>/<name>@<revision>/<path>`, as Hugging Face's own client spells it. */

import { defined } from '../../collections/order.js';
import { errorAt } from '../../model/errors.js';
import { pathProblem, tidyPath } from '../../model/names.js';
import { percentDecoded } from '../../model/urls.js';
import { quote } from '../../model/words.js';
import type { SourceEntry, SourceSpec } from '../source-type.js';

/** A repository, folder or file on the Hub. Its address is the repository's. */
export interface HubSpec extends SourceSpec {
  readonly options: { readonly ref?: string; readonly path?: string; readonly from?: string; readonly unpack?: string };
}

const ADDRESS =
  /^hf:\/\/(?:(datasets|models|spaces)\/)?(\w[\w.-]*\/\w[\w.-]*)(?:@(refs\/(?:pr\/\d+|convert\/\w+)|[^/]+))?(?:\/(.*))?$/is;

/** Checks a source's entry. */
export function declareHub(entry: SourceEntry): Pick<HubSpec, 'address' | 'options'> {
  const { url = '', unpack } = entry.values;
  const place = entry.placeOf('url');
  const refuse = (why: string): never => {
    throw errorAt(
      'environment-invalid',
      place,
      `the address ${quote(url)} ${why}`,
      'write hf://datasets/<owner>/<name>@<revision>/<path>; the revision and the path may be left out',
    );
  };
  const [, kind = 'models', repository = '', revision, inner = ''] =
    ADDRESS.exec(url.trim()) ?? refuse('names no repository');
  if (/^(?:datasets|models|spaces)\//i.test(repository)) refuse('lacks an owner or a name');
  const path = tidyPath(inner) || undefined;
  if (path !== undefined && pathProblem(path)) refuse(`has a path that ${pathProblem(path)}`);
  const ref = revision && percentDecoded(revision);
  if (ref && /^\.+$|\p{Cc}/u.test(ref)) refuse('names no revision');
  const target = `hf://${kind.toLowerCase()}/${repository}`;
  const from = entry.values.from === undefined ? undefined : entry.folder('from');
  return {
    address: { kind: 'url', target, portable: target, place },
    options: defined({ ref, path, from, unpack: unpack?.toLowerCase() }),
  };
}
