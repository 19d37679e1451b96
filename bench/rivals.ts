// Rivals take turns, and each figure is the median of the rounds' ratios.
import { cache, clear, median, type Row, timed } from './rig.ts';

export type Rival = () => Promise<number>;

export async function rounds(count: number, ...rivals: Rival[]): Promise<number[][]> {
  const times = rivals.map((): number[] => []);
  for (let round = 0; round < count; round++)
    for (const [index, rival] of rivals.entries()) times[index].push(await rival());
  return times;
}

export const ratio = (slow: number[], quick: number[]): number =>
  median(slow.map((time, round) => time / quick[round]));
export const seconds = (times: number[]): string => `${median(times).toFixed(median(times) < 1 ? 3 : 2)} s`;

/** A command on an empty machine, with the files that it reads in the page cache. */
export function cold(command: string[], ...inputs: string[]): Rival {
  return async () => {
    clear('pc', 'out', 'got.zip');
    cache(...inputs);
    return (await timed(command)).seconds;
  };
}

export function faster(name: string, slow: number[], quick: number[], least: number): Row {
  const figure = ratio(slow, quick);
  return {
    name,
    figure: `${figure.toFixed(2)}x`,
    target: `at least ${least}x`,
    met: figure >= least,
    detail: `${seconds(quick)} against ${seconds(slow)}`,
  };
}

export const warm =
  (command: string[]): Rival =>
  async () =>
    (await timed(command)).seconds;

export function atMost(name: string, ours: number[], theirs: number[], most: number): Row {
  const figure = ratio(ours, theirs);
  return {
    name,
    figure: `${figure.toFixed(2)}x`,
    target: `at most ${most}x`,
    met: figure <= most,
    detail: `${seconds(ours)} against ${seconds(theirs)}`,
  };
}
