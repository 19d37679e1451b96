const HIGH = /[\ud800-\uffff]/;

/** Orders text by its UTF-8 bytes, which is the same on every machine and in every locale. */
export function compareText(a: string, b: string): number {
  // Only beyond U+D7FF does the order of UTF-16 differ from that of UTF-8.
  if (!HIGH.test(a) || !HIGH.test(b)) return a < b ? -1 : Number(a > b);
  const shared = Math.min(a.length, b.length);
  for (let index = 0; index < shared; index++) {
    if (a.charCodeAt(index) !== b.charCodeAt(index)) return (a.codePointAt(index) ?? 0) - (b.codePointAt(index) ?? 0);
  }
  return a.length - b.length;
}

/** A copy, ordered by a text key. */
export function sortedBy<T>(items: Iterable<T>, key: (item: T) => string): T[] {
  const all = [...items];
  if (all.some((item) => HIGH.test(key(item)))) return all.sort((a, b) => compareText(key(a), key(b)));
  return all.sort((a, b) => (key(a) > key(b) ? 1 : -Number(key(a) < key(b))));
}

/** Items by key, with keys and items in their first order. */
export function groupBy<T, K>(items: Iterable<T>, key: (item: T) => K): Map<K, [T, ...T[]]> {
  const groups = new Map<K, [T, ...T[]]>();
  for (const item of items) {
    const group = groups.get(key(item));
    if (group) group.push(item);
    else groups.set(key(item), [item]);
  }
  return groups;
}

/** The total of one number from each item. */
export function sumOf<T>(items: Iterable<T>, amount: (item: T) => number): number {
  let total = 0;
  for (const item of items) total += amount(item);
  return total;
}

/** An object without its undefined members, so that a result is the same as its JSON. */
export function defined<T extends object>(members: T): Partial<T> {
  return Object.fromEntries(Object.entries(members).filter(([, value]) => value !== undefined)) as Partial<T>;
}

/** Items by a key of their own. Of those that share one, the last counts. */
export function keyedBy<T, K>(items: Iterable<T>, key: (item: T) => K): Map<K, T> {
  const map = new Map<K, T>();
  for (const item of items) map.set(key(item), item);
  return map;
}
