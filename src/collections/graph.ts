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

/** A path that returns to its start, such as `[a, b, a]`, if the graph has one. */
export function findCycle(
  nodes: Iterable<string>,
  edgesFrom: (node: string) => Iterable<string>,
): string[] | undefined {
  const finished = new Set<string>();
  const onPath = new Set<string>();
  const pending: { node: string | undefined; edges: Iterator<string> }[] = [
    { node: undefined, edges: nodes[Symbol.iterator]() },
  ];
  for (let top = pending.at(-1); top; top = pending.at(-1)) {
    const step = top.edges.next();
    if (step.done) {
      pending.pop();
      if (top.node !== undefined && onPath.delete(top.node)) finished.add(top.node);
    } else if (onPath.has(step.value)) {
      const path = [...onPath];
      return [...path.slice(path.indexOf(step.value)), step.value];
    } else if (!finished.has(step.value)) {
      onPath.add(step.value);
      pending.push({ node: step.value, edges: edgesFrom(step.value)[Symbol.iterator]() });
    }
  }
  return undefined;
}
