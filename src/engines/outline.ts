import type { Value } from '../formats/value.js';
import { hasCode } from '../model/errors.js';

/** Items by name, so that their order does not count. A second item of one name is numbered. */
export function byName<T>(
  items: readonly T[],
  name: (item: T) => string | undefined,
  describe: (item: T) => unknown,
): Record<string, unknown> {
  const seen = new Map<string, number>();
  return Object.fromEntries(
    items.map((item) => {
      const key = name(item) ?? 'unnamed';
      seen.set(key, (seen.get(key) ?? 0) + 1);
      return [seen.get(key) === 1 ? key : `${key} #${seen.get(key)}`, describe(item)];
    }),
  );
}

/** The items of a value that may be missing. */
export function itemsOf(list: Value | undefined): Value[] {
  return list?.items ?? [];
}

/** What a read gives, or undefined when the file is broken, which is for validation to report. */
export async function unlessBroken<T>(read: () => Promise<T>): Promise<T | undefined> {
  try {
    return await read();
  } catch (error) {
    if (hasCode(error, 'package-invalid', 'limit-exceeded')) return undefined;
    throw error;
  }
}
