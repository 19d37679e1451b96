/** Finds which columns of `materials.csv` hold a material's name, density and speed of sound. */

import { otherReadings } from '../../../formats/text.js';
import { cellsOf, isNumberCell, SEPARATORS } from './cells.js';

/** Where a row has its name, density and speed. */
type Columns = readonly [number, number, number];

/** A row that names the columns. */
export interface Header {
  readonly separator: string;
  readonly cells: readonly string[];
  /** Absent when its words are not known, so that the columns are taken in the engine's order. */
  readonly columns: Columns | undefined;
  /** Columns that have the same claim to be the density, or the speed. */
  readonly rivals?: readonly string[];
}

const DENSITY = String.raw`dens\p{L}*|dicht\p{L}*|rho|ρ|masse volumique|gęsto\p{L}*|hustot\p{L}*|tiheys|плотн\p{L}*|密度|밀도`;
const SOUND = 'sound|schall|du son|sonido|suono|звука|dźwięku|声速|音速|음속';
const SPEED = String.raw`speed|veloc\p{L}*|geschw\p{L}*|vitesse|célérité|snelheid|hastig\p{L}*|prędko\p{L}*|rychlost|скорост\p{L}*|速度?|속도`;
const MATERIAL = String.raw`mat[eé]ri\p{L}*|\p{L}*stoff|материал|材\p{L}?|재료`;

/** The signs of a column, the surest first: `Density (kg/m3)` comes before `Old density`, and that before a mere unit. */
const signs = (...patterns: string[]): RegExp[] => patterns.map((pattern) => new RegExp(pattern, 'iu'));
const alone = (words: string): string => String.raw`^(?:${words})(?:$|\s*[(\[,]|[\s_](?:in )?(?:kg|m/s))`;
const SIGNS = {
  density: signs(alone(DENSITY), DENSITY, 'kg/m(?:\\^?3|³)', 'kg'),
  speed: signs(SOUND, alone(`${SPEED}|c`), SPEED, '(?<!/)m/s'),
  name: signs(alone(MATERIAL), MATERIAL, 'name|nom|назван|名'),
};

/** Whether a cell is the very name of the density or the speed. */
export function namesAValue(cell: string): boolean {
  return new RegExp(alone(`${DENSITY}|${SPEED}|speed of sound|sound speed`), 'iu').test(cell);
}

function columnsOf(cells: readonly string[]): Pick<Header, 'columns' | 'rivals'> {
  const best = (ranked: readonly RegExp[], taken: readonly number[] = []): number[] =>
    ranked
      .map((sign) => cells.flatMap((cell, index) => (sign.test(cell) && !taken.includes(index) ? index : [])))
      .find((found) => found.length > 0) ?? [];
  const speeds = best(SIGNS.speed);
  const densities = best(SIGNS.density, speeds);
  const tied = [speeds, densities].find((found) => found.length > 1);
  if (tied) return { columns: undefined, rivals: tied.map((index) => cells[index] as string) };
  const [name] = best([...SIGNS.name, /./], [...speeds, ...densities]);
  // Of three columns, two tell the third.
  const rest = best([/./], [...speeds, ...densities, name ?? -1]);
  const [last] = rest.length === 1 ? rest : [];
  const [density = last, speed = last] = [densities[0], speeds[0]];
  const isKnown = name !== undefined && density !== undefined && speed !== undefined;
  return { columns: isKnown ? [name, density, speed] : undefined };
}

/** The header that a row is, if it has three cells of text and no number. With `isLegacy`, its code page is not known. */
export function asHeader(text: string, isLegacy: boolean): Header | undefined {
  const headers = SEPARATORS.flatMap((separator): Header[] => {
    const cells = cellsOf(text, separator);
    if (cells.filter((cell) => cell !== '').length < 3 || cells.some(isNumberCell)) return [];
    if (cells.filter((cell) => /^\d/.test(cell)).length > 1) return [];
    const readings = [cells, ...(isLegacy ? otherReadings(text).map((other) => cellsOf(other, separator)) : [])];
    const found = readings.filter(({ length }) => length === cells.length).map(columnsOf);
    return [{ separator, cells, columns: undefined, ...found.find(({ columns, rivals }) => columns ?? rivals) }];
  });
  // "Density, kg/m3" in a row with semicolons also splits at commas.
  return headers.findLast(({ columns }) => columns) ?? headers.at(-1);
}
