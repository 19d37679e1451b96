/** Local edits that change results, which the fingerprint cannot show. */

import { compareText } from '../../collections/order.js';
import { follow, readSmallFile } from '../../disk/files.js';
import type { Engine } from '../../engines/engine.js';
import { sha256, type TreeEntry } from '../../model/files/tree.js';
import { LIMITS } from '../../model/limits.js';
import type { Wanted } from '../state/target.js';
import type { Found, Hasher, Survey } from './survey.js';

/** One local edit, with a digest of its effect. */
export interface Customisation {
  readonly path: string;
  readonly digest: string;
}

/** An editable file's content, if it is small enough to be merged. */
export function readEditable({ location }: Found): Buffer | undefined {
  return (follow(location)?.size ?? 0) > LIMITS.editableBytes
    ? undefined
    : readSmallFile(location, LIMITS.editableBytes);
}

/** The customisations in a surveyed folder. Edits that the engine would not notice do not count. */
export async function findCustomisations(
  hasher: Hasher,
  engine: Engine,
  { changed, added }: Survey,
  original: (entry: TreeEntry) => Buffer | undefined,
): Promise<Customisation[]> {
  const found: Customisation[] = [];
  for (const file of [...changed, ...added]) {
    const stats = file.role === 'editable' || file.role === 'custom' ? follow(file.location) : undefined;
    if (!stats?.isFile()) continue;
    const format = file.role === 'editable' ? (await engine.reading.format()).editable : undefined;
    const entry = changed.find((one) => one === file)?.entry;
    const [installed, current] = format ? [entry ? original(entry) : Buffer.alloc(0), readEditable(file)] : [];
    const edits = installed && current && format?.edits(installed, current);
    if (edits?.length === 0) continue;
    found.push({
      path: file.path,
      digest: edits ? sha256(edits.join('\n')) : (await hasher.hash({ ...file, stats })).sha256,
    });
  }
  return found.sort((a, b) => compareText(a.path, b.path));
}

/** One digest for all of a machine's customisations; undefined when it has none. */
export function customisationDigest(
  packages: readonly { wanted: Wanted; customisations: readonly Customisation[] }[],
): string | undefined {
  const lines = packages.flatMap(({ wanted, customisations }) =>
    customisations.map(
      ({ path, digest }) => `${wanted.engine}\t${wanted.engineVersion}\t${wanted.name}\t${path}\t${digest}\n`,
    ),
  );
  return lines.length > 0 ? sha256([...new Set(lines)].sort(compareText).join('')) : undefined;
}
