/** Works out the masses of a model's bodies, as its compiler does. */

import { groupBy, sumOf } from '../../collections/order.js';
import { type Part, wordsOf } from './defaults.js';

/** A mass in kilograms, and the terms of it that would take a mesh's volume. */
interface Mass {
  readonly known: number;
  readonly unknown: readonly string[];
}

const numbersOf = (value: string | undefined): number[] => wordsOf(value ?? '').map(Number);

function volumeOf({ type = 'sphere', size, fromto, mesh, shellinertia }: Part['attributes']): number | undefined {
  if (type === 'plane' || type === 'hfield') return 0;
  if (mesh !== undefined || shellinertia === 'true') return undefined;
  const [x = 0, y = 0, z = 0] = numbersOf(size);
  const ends = numbersOf(fromto);
  const half =
    ends.length === 6
      ? Math.hypot(...[0, 1, 2].map((axis) => (ends[axis] ?? 0) - (ends[axis + 3] ?? 0))) / 2
      : undefined;
  const ball = (4 / 3) * Math.PI;
  const [tube, block] = [2 * Math.PI * x * x * (half ?? y), half === undefined ? x * y * z : x * x * half];
  const volumes: Record<string, number> = {
    sphere: ball * x ** 3,
    capsule: tube + ball * x ** 3,
    cylinder: tube,
    ellipsoid: ball * block,
    box: 8 * block,
  };
  return Object.hasOwn(volumes, type) ? volumes[type] : undefined;
}

function massOfGeom({ attributes }: Part): Mass {
  const { mass, density = '1000', mesh, type } = attributes;
  const volume = Number(density) === 0 ? 0 : volumeOf(attributes);
  if (mass !== undefined || volume !== undefined)
    return { known: Number(mass ?? Number(density) * (volume ?? 0)), unknown: [] };
  return { known: 0, unknown: [`${Number(density)} x ${mesh ? `mesh ${mesh}` : type}`] };
}

function massOfBody(
  inside: readonly Part[],
  { inertiafromgeom = 'auto', inertiagrouprange = '0 5', boundmass = '0' }: Part['attributes'],
): Mass {
  const [lowest = 0, highest = 5] = numbersOf(inertiagrouprange);
  const inertial = inside.find(({ kind }) => kind === 'inertial');
  const geoms = inside
    .filter(
      ({ kind, attributes: { group = '0' } }) => kind === 'geom' && Number(group) >= lowest && Number(group) <= highest,
    )
    .map(massOfGeom);
  const summed = { known: sumOf(geoms, ({ known }) => known), unknown: geoms.flatMap(({ unknown }) => unknown) };
  const hasMass = summed.known > 0 || summed.unknown.length > 0;
  if (hasMass && (inertiafromgeom === 'true' || (inertiafromgeom === 'auto' && !inertial)))
    return summed.unknown.length > 0 ? summed : { ...summed, known: Math.max(summed.known, Number(boundmass)) };
  return { known: Math.max(Number(inertial?.attributes.mass ?? 0), Number(boundmass)), unknown: [] };
}

/** Each body's mass: a number, or a sum such as `0.2 + 800 x mesh palm` where a density multiplies a mesh's volume. */
export function massesOf(parts: readonly Part[], compiler: Part['attributes']): Map<Part, number | string> {
  const inside = groupBy(parts, ({ body }) => body);
  const masses = parts.flatMap((part) =>
    part.kind === 'body' ? [[part, massOfBody(inside.get(part) ?? [], compiler)] as const] : [],
  );
  const isAllKnown =
    masses.every(([, { unknown }]) => unknown.length === 0) &&
    !parts.some(({ kind }) => /^(?:attach|replicate|composite|flexcomp)$/.test(kind));
  const total = sumOf(masses, ([, { known }]) => known);
  const scale =
    isAllKnown && total > 0 && Number(compiler.settotalmass) > 0 ? Number(compiler.settotalmass) / total : 1;
  return new Map(
    masses.map(([body, { known, unknown }]) => {
      const rounded = Number((known * scale).toPrecision(6));
      return [body, unknown.length === 0 ? rounded : [...(rounded > 0 ? [rounded] : []), ...unknown].join(' + ')];
    }),
  );
}
