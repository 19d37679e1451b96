import { compareText, defined } from '../collections/order.js';
import { platformEntries } from '../model/platform.js';
import type { LockChange } from '../model/results.js';
import { compareVersions } from '../model/version.js';
import { commitOfPackage, installedDigest, type Lock, type LockedEngine, type LockedPackage } from './lock.js';

function versionAction(from: string | undefined, to: string | undefined): LockChange['action'] | undefined {
  if (from === undefined) return 'add';
  if (to === undefined) return 'remove';
  const order = compareVersions(to, from);
  if (order === 0) return undefined;
  return order > 0 ? 'upgrade' : 'downgrade';
}

function hasOtherFiles(before: LockedPackage, after: LockedPackage, unknown: ReadonlySet<string>): boolean {
  return platformEntries(after.builds).some(([platform, build]) => {
    const old = before.builds[platform];
    if (!old) return false;
    if (!unknown.has(installedDigest(build))) return installedDigest(old) !== installedDigest(build);
    return old.size !== build.size || old.archive?.size !== build.archive?.size || before.overlay !== after.overlay;
  });
}

/** Pairs the items of two lists by key, in key order. */
function paired<T>(
  before: readonly T[],
  after: readonly T[],
  key: (item: T) => string,
): [T | undefined, T | undefined][] {
  const [old, now] = [before, after].map((items) => new Map(items.map((item) => [key(item), item])));
  return [...new Set([...before, ...after].map(key))].sort(compareText).map((name) => [old?.get(name), now?.get(name)]);
}

/** How a lock differs from an earlier one. Where a digest is `unknown`, sizes have to tell. */
export function lockChanges(
  before: Lock | undefined,
  after: Lock,
  unknown: ReadonlySet<string> = new Set(),
): LockChange[] {
  return paired(before?.engines ?? [], after.engines, (one) => `${one.label}/${one.engine}`).flatMap(([old, now]) => {
    const { label, engine } = (now ?? old) as LockedEngine;
    const change = (
      was: LockedPackage | undefined,
      is: LockedPackage | undefined,
      from?: string,
      to?: string,
    ): LockChange[] => {
      const [of, fromCommit, toCommit] = [is ?? was, commitOfPackage(was), commitOfPackage(is)];
      const replaced =
        was &&
        is &&
        (hasOtherFiles(was, is, unknown) ||
          was.requested?.into !== is.requested?.into ||
          (toCommit !== undefined && fromCommit !== toCommit));
      const action = versionAction(from, to) ?? (replaced ? 'replace' : undefined);
      return action
        ? [
            {
              label,
              engine,
              package: of?.name ?? null,
              title: of?.title ?? null,
              action,
              from: from ?? null,
              to: to ?? null,
              ...defined({
                fromCommit,
                toCommit,
                into:
                  was && is && was.requested?.into !== is.requested?.into ? (is.requested?.into ?? is.name) : undefined,
              }),
            },
          ]
        : [];
    };
    return [
      ...change(undefined, undefined, old?.version, now?.version),
      ...paired(old?.packages ?? [], now?.packages ?? [], (one) => one.name).flatMap(([was, is]) =>
        change(was, is, was?.version, is?.version),
      ),
    ];
  });
}
