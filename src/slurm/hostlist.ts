/** Slurm's way to write many names: `n[01-04,7],gpu1`. */

import { compareText, groupBy } from '../collections/order.js';

const MOST_NODES = 100_000;

function expandOne(pattern: string): string[] {
  const [, before, inside, after = ''] = /^([^[]*)\[([^\]]*)\](.*)$/.exec(pattern) ?? [];
  if (inside === undefined) return [pattern];
  const endings = expandOne(after);
  return inside.split(',').flatMap((range) => {
    const [first = '', last = first] = range.split('-');
    const length = Math.max(0, Math.min(MOST_NODES, Number(last) - Number(first) + 1)) || 0;
    const numbers = Array.from({ length }, (_, step) => String(Number(first) + step).padStart(first.length, '0'));
    return numbers.flatMap((number) => endings.map((ending) => `${before}${number}${ending}`));
  });
}

/** The names in a list. */
export function expandHostlist(list: string): string[] {
  return (list.match(/(?:[^,[]|\[[^\]]*\])+/g) ?? []).flatMap(expandOne);
}

/** Orders names as people count, so that `n10` follows `n9`. */
export function compareNodes(a: string, b: string): number {
  const padded = (name: string): string => name.replace(/\d+/g, (digits) => digits.padStart(12, '0'));
  return compareText(padded(a), padded(b));
}

/** Names as a list that Slurm's commands accept. */
export function foldHostlist(names: readonly string[]): string {
  const parts = names
    .toSorted(compareNodes)
    .map((name) => ({ stem: name.replace(/\d+$/, ''), digits: /\d+$/.exec(name)?.[0] ?? '' }));
  return [...groupBy(parts, ({ stem, digits }) => `${stem} ${digits === ''}`).values()]
    .map((alike) => {
      const [{ stem, digits }] = alike;
      const ranges: [string, string][] = [];
      for (const { digits: number } of alike) {
        const last = ranges.at(-1);
        if (last && String(Number(last[1]) + 1).padStart(last[0].length, '0') === number) last[1] = number;
        else ranges.push([number, number]);
      }
      return alike.length === 1
        ? stem + digits
        : `${stem}[${ranges.map(([first, last]) => (first === last ? first : `${first}-${last}`))}]`;
    })
    .join();
}
