/**
 * Maps with at most `limit` calls under way. After a failure it starts no more, waits for the rest, and throws the
 * failure of the earliest item, so errors do not depend on timing and nothing is left running.
 */
export async function mapLimited<T, R>(
  items: readonly T[],
  limit: number,
  work: (item: T, index: number) => Promise<R>,
): Promise<R[]> {
  const results: R[] = [];
  const queue = items.entries();
  let failure: { index: number; error: unknown } | undefined;
  const lane = async (): Promise<void> => {
    for (const [index, item] of queue) {
      if (failure) return;
      try {
        results[index] = await work(item, index);
      } catch (error) {
        failure = earliest(failure, { index, error });
      }
    }
  };
  await Promise.all(Array.from({ length: Math.min(limit, items.length) }, lane));
  if (failure) throw failure.error;
  return results;
}

function earliest<T extends { index: number }>(known: T | undefined, next: T): T {
  return known && known.index < next.index ? known : next;
}

/** The value for a key, which is made on first use. */
export function cached<K, V>(cache: Map<K, V>, key: K, make: () => V): V {
  if (!cache.has(key)) cache.set(key, make());
  return cache.get(key) as V;
}

/** A function that does its work on the first call only. */
export function once<V>(make: () => V): () => V {
  const cache = new Map<null, V>();
  return () => cached(cache, null, make);
}

/** Waits for two tasks, even when one fails, so that nothing is left running. */
export async function both<A, B>(first: Promise<A>, second: Promise<B>): Promise<[A, B]> {
  await Promise.allSettled([first, second]);
  return [await first, await second];
}

/** A function that does its work once for each object, which must not change. */
export function onceEach<K extends object, V>(make: (key: K) => V): (key: K) => V {
  const cache = new WeakMap<K, V>();
  return (key) => {
    if (!cache.has(key)) cache.set(key, make(key));
    return cache.get(key) as V;
  };
}
