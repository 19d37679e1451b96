import { groupBy } from './order.js';

/** Some nodes, with all that can be reached from them. */
export function reachable<T>(start: Iterable<T>, next: (node: T) => Iterable<T>): Set<T> {
  const reached = new Set(start);
  for (const node of reached) for (const other of next(node)) reached.add(other);
  return reached;
}

/** Some of these changes, by path, with all that cannot be made without them. */
export function withDependants(
  changes: readonly { readonly path: string; readonly needs: readonly string[] }[],
  paths: Iterable<string>,
): Set<string> {
  const dependants = groupBy(
    changes.flatMap(({ path, needs }) => needs.map((need) => ({ need, path }))),
    ({ need }) => need,
  );
  return reachable(paths, (path) => dependants.get(path)?.map((edge) => edge.path) ?? []);
}
