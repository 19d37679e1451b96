/** Says what differs between two builds of a package, in the engine's own terms. */

import deepDiff from 'deep-diff';
import { compareText } from '../collections/order.js';
import { mapLimited } from '../collections/tasks.js';
import type { Engine } from '../engines/engine.js';
import type { Outline, Unrated } from '../engines/format.js';
import { byName } from '../engines/outline.js';
import type { PackageFiles } from '../model/files/package-files.js';
import { isDataFile } from '../model/files/package-files.js';
import type { Difference } from '../model/results.js';

const MOST_FILES = 20;
const NAME_KEYS = ['name', 'id', 'place-name'];

function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Keys the items of a list by name where all have one, so that their order does not count. */
function keyed(value: unknown): unknown {
  if (isRecord(value))
    return Object.assign(
      Object.create(null),
      Object.fromEntries(Object.entries(value).map(([key, member]) => [key, keyed(member)])),
    );
  if (!Array.isArray(value)) return value;
  const key = NAME_KEYS.find(
    (one) => value.length > 0 && value.every((item) => isRecord(item) && typeof item[one] === 'string'),
  );
  return key === undefined
    ? value.map(keyed)
    : keyed(
        byName(
          value,
          (item) => item[key],
          (item) => item,
        ),
      );
}

/** The value at a path, cut short at a list: a position is one value, however many of its numbers have moved. */
function valueAt(root: unknown, path: readonly unknown[]): { path: string[]; value: unknown } {
  const reached: string[] = [];
  let value = root;
  for (const step of path) {
    if (Array.isArray(value)) break;
    reached.push(String(step));
    value = isRecord(value) ? value[String(step)] : undefined;
  }
  return { path: reached, value };
}

function outlineDifferences(before: Outline, after: Outline): Unrated[] {
  const kinds = Object.keys({ ...after, ...before });
  const [old, now] = [before, after].map((outline) =>
    keyed(Object.fromEntries(kinds.map((kind) => [kind, outline[kind] ?? {}]))),
  );
  const found = (deepDiff.diff(old, now) ?? []).map((difference): Unrated => {
    const [from, to] = [valueAt(old, difference.path ?? []), valueAt(now, difference.path ?? [])];
    const [kind = '', name = '', ...path] = from.path;
    const shown = (value: unknown): unknown =>
      value === undefined || isRecord(value) ? null : JSON.parse(JSON.stringify(value));
    const change = from.value === undefined ? 'added' : to.value === undefined ? 'removed' : 'changed';
    return { kind, name, path, change, from: shown(from.value), to: shown(to.value) };
  });
  return [...new Map(found.map((one) => [JSON.stringify([one.kind, one.name, one.path]), one])).values()];
}

/** Programs, meshes and the like, of which only size and checksum can tell anything. The largest come first. */
function fileDifferences(before: PackageFiles, after: PackageFiles, isOutlined: (path: string) => boolean): Unrated[] {
  const found = [...new Set([...before.sizes.keys(), ...after.sizes.keys()])].flatMap((name): Unrated[] => {
    const [from = null, to = null] = [before.sizes.get(name), after.sizes.get(name)];
    const by = before.sha256?.(name) && after.sha256?.(name) ? 'sha256' : 'crc32';
    const [old, now] = [before[by]?.(name), after[by]?.(name)];
    if (isOutlined(name) || (from === to && (old === now || old === undefined || now === undefined))) return [];
    return [
      { kind: 'file', name, path: [], change: from === null ? 'added' : to === null ? 'removed' : 'changed', from, to },
    ];
  });
  found.sort((a, b) => Number(b.to ?? b.from) - Number(a.to ?? a.from) || compareText(a.name, b.name));
  if (found.length <= MOST_FILES) return found;
  const rest: Unrated = {
    kind: 'files',
    name: `${found.length - MOST_FILES + 1} more`,
    path: [],
    change: 'changed',
    from: null,
    to: null,
  };
  return [...found.slice(0, MOST_FILES - 1), rest];
}

function usualImpact({ kind, name, path, change, from }: Unrated): Difference['impact'] {
  if (kind === 'file' && /\.(?:md|txt|pdf)$|(?:^|\/)(?:README|LICEN[CS]E)[^/]*$/i.test(name)) return null;
  if (change === 'added' && path.length === 0) return null;
  // What is gone whole had a name by which code may ask for it.
  return change === 'removed' && kind !== 'file' && (path.length === 0 || from === null) ? 'breaks' : 'results';
}

const ORDER = { breaks: 0, results: 1, none: 2 };

/** The differences, the gravest first. A side is absent where the package is new or goes. */
export async function differencesOf(
  engine: Engine,
  before: PackageFiles | undefined,
  after: PackageFiles | undefined,
): Promise<Difference[]> {
  const format = await engine.reading.format();
  const compareOutlines = async (): Promise<Unrated[]> => {
    const [old = {}, now = {}] = await mapLimited([before, after], 2, async (files) => files && format.outline(files));
    return outlineDifferences(old, now);
  };
  const isUpgrade = before && after;
  const inside =
    (isUpgrade && (await format.compare?.(before, after, outlineDifferences))) || (await compareOutlines());
  return [...inside, ...(isUpgrade ? fileDifferences(before, after, format.outlines ?? isDataFile) : [])]
    .map((found) => ({
      ...found,
      impact: (after && !before ? undefined : format.impactOf?.(found)) ?? usualImpact(found),
    }))
    .sort((a, b) => ORDER[a.impact ?? 'none'] - ORDER[b.impact ?? 'none']);
}
