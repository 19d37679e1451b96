/** Says what differs between two builds of a package, model by model, in MuJoCo's own terms. */

import { defined, groupBy } from '../../collections/order.js';
import { WorldlockError } from '../../model/errors.js';
import type { PackageFiles } from '../../model/files/package-files.js';
import type { Difference } from '../../model/results.js';
import type { Outline, Unrated } from '../format.js';
import { assemble } from './assemble.js';
import { readModels, rootAt } from './models.js';
import { outlineOfModel, UNNAMED } from './outline.js';
import { Reach } from './reach.js';

const SETTINGS = ['option', 'flag', 'compiler', 'size', 'statistic'];
/** Code finds these by their position in `qpos`, `ctrl` and `sensordata`. */
const ORDERED = ['joint', 'actuator', 'sensor'];

/** What a package has that code can ask for by name, over all its models. */
export async function outlineOfPackage(files: PackageFiles): Promise<Outline> {
  const { mains } = await readModels(new Reach(files));
  const outlines = mains.map(outlineOfModel);
  const named = (kind: string): Record<string, unknown> =>
    Object.fromEntries(
      outlines.flatMap((one) =>
        Object.keys(one[kind] ?? {}).flatMap((name) => (name.startsWith(UNNAMED) ? [] : [[name, {}]])),
      ),
    );
  return {
    model: Object.fromEntries(mains.map(({ file }) => [file, {}])),
    ...Object.fromEntries(['body', ...ORDERED].map((kind) => [kind, named(kind)])),
  };
}

/** What a difference between two models can do. */
export function impactOfDifference({ kind, name, path, change }: Unrated): Difference['impact'] | undefined {
  if (kind === 'file' || kind === 'model') return undefined;
  if (SETTINGS.includes(kind)) return 'results';
  if (kind === 'order' || (ORDERED.includes(kind) && path[0] === 'type')) return 'breaks';
  if (path.length > 0) return 'results';
  if (change === 'added') return kind === 'joint' || kind === 'actuator' ? 'breaks' : 'results';
  return name.startsWith(UNNAMED) && !ORDERED.includes(kind) ? 'results' : 'breaks';
}

/** Such as "mass of `thigh`". */
function phraseFor({ kind, name, path }: Unrated): string | undefined {
  if (SETTINGS.includes(kind)) return `${kind} ${name}`;
  if (path.length === 0) return undefined;
  const owner = name.startsWith(UNNAMED)
    ? name
        .replace(UNNAMED, `an ${UNNAMED} ${kind}:`)
        .replace(/:(?= in |$)/, '')
        .replace(': ', ', ')
    : `${kind === 'body' ? '' : `${kind} `}\`${name}\``;
  return `${path.join(' ')} of ${owner}`;
}

function reorderings(before: Outline, after: Outline): Unrated[] {
  return ORDERED.flatMap((kind): Unrated[] => {
    const shared = (own: Outline, other: Outline): string[] =>
      Object.keys(own[kind] ?? {}).filter((name) => Object.hasOwn(other[kind] ?? {}, name));
    const from = shared(before, after);
    // A sensor that is added before others moves their data. An added joint or actuator is marked by itself.
    const to = kind === 'sensor' ? Object.keys(after[kind] ?? {}) : shared(after, before);
    const first = from.findIndex((name, index) => name !== to[index]);
    return first < 0
      ? []
      : [
          {
            kind: 'order',
            name: `${kind}s`,
            path: [],
            change: 'changed',
            from: from.slice(first),
            to: to.slice(first),
            subject: `order of ${kind}s`,
          },
        ];
  });
}

/** The differences between the models of two builds. One that not all models share says which have it. */
export async function compareModels(
  before: PackageFiles,
  after: PackageFiles,
  compare: (old: Outline, now: Outline) => Unrated[],
): Promise<Unrated[]> {
  const sides = [new Reach(before), new Reach(after)];
  const mains = await Promise.all(sides.map(async (reach) => (await readModels(reach)).mains));
  const found: { difference: Unrated; file: string }[] = [];
  const compared: { file: string; outlines: Outline[] }[] = [];
  // A file that a new scene includes is no longer a main file, and can be loaded all the same.
  for (const file of new Set(mains.flat().map((model) => model.file))) {
    const [old, now] = await Promise.all(
      sides.map(async (reach) => {
        const root = await rootAt(reach, file);
        return root && !(root instanceof WorldlockError)
          ? outlineOfModel(await assemble(reach, file, root))
          : undefined;
      }),
    );
    const whole: Unrated = {
      kind: 'model',
      name: file,
      path: [],
      change: old ? 'removed' : 'added',
      from: null,
      to: null,
    };
    const differences = old && now ? [...compare(old, now), ...reorderings(old, now)] : [whole];
    if (old && now) compared.push({ file, outlines: [old, now] });
    for (const difference of differences) found.push({ difference, file });
  }
  return [...groupBy(found, ({ difference }) => JSON.stringify(difference)).values()].map((same) => {
    const [{ difference }] = same;
    const { kind, name } = difference;
    const concerned = compared.filter(
      ({ outlines }) => SETTINGS.includes(kind) || outlines.some((one) => Object.hasOwn(one[kind] ?? {}, name)),
    );
    return {
      ...difference,
      ...defined({ subject: difference.subject ?? phraseFor(difference) }),
      ...(same.length < concerned.length && { within: same.map(({ file }) => file) }),
    };
  });
}
