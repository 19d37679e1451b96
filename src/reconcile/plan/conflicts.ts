/** What stops a root from matching the lock, and is not worldlock's to change. */

import { join } from 'node:path';
import { groupBy } from '../../collections/order.js';
import { describeIdentity, type Identity, identityKey } from '../../environment/identity.js';
import { WorldlockError } from '../../model/errors.js';
import { CLASH_HINT, clashAmong } from '../../model/files/clashes.js';
import type { Tree } from '../../model/files/tree.js';
import { folderOf } from '../../model/names.js';
import { listOf } from '../../model/words.js';
import type { RootFacts } from '../observe/facts.js';
import type { Receipt } from '../state/receipts.js';
import type { Wanted } from '../state/target.js';
import { slotOf } from '../state/target.js';

const OWN_ROOT = 'give one of them its own root with `root:` or --prefix';

function builds(a: Receipt | Wanted, b: Receipt | Wanted): [string, string] {
  const name = (one: Receipt | Wanted): string =>
    `${one.name} ${one.version}${a.version === b.version ? ` (tree ${one.tree.slice(0, 12)})` : ''}`;
  return [name(a), name(b)];
}

function twoEnvironments(
  where: string,
  owner: Identity,
  wanted: Wanted,
  other: Identity,
  receipt: Receipt,
): WorldlockError {
  const [wish, theirs] = builds(wanted, receipt);
  const message = [
    `two environments disagree about ${where}`,
    `${describeIdentity(other)} has ${theirs}`,
    `${describeIdentity(owner)} wants ${wish}`,
  ];
  return new WorldlockError('root-conflict', message.join('\n'), {
    hint: `${OWN_ROOT}; or, if the other may lose it, apply with --take-over`,
  });
}

function disagreement(
  owner: Identity,
  { root, receipts, folders, ours }: RootFacts,
  wanted: readonly Wanted[],
  takeOver: boolean,
): WorldlockError | undefined {
  const bySlot = new Map(receipts.map((receipt) => [slotOf(receipt), receipt]));
  for (const [slot, [first, ...rest]] of groupBy(wanted, slotOf)) {
    const where = join(root, first.path);
    const rival = rest.find((one) => one.tree !== first.tree);
    if (rival) {
      const [a, b] = builds(first, rival);
      const message = `two engine entries disagree about ${where}: ${first.label} wants ${a}, and ${rival.label} wants ${b}`;
      return new WorldlockError('root-conflict', message, {
        hint: 'make them agree, or give one of them its own `root:`',
      });
    }
    const folder = folders.get(slot);
    if (folder?.kind === 'foreign' && folder.builtIn) {
      const hint = `list it as \`${first.name}: { provided: true }\``;
      return new WorldlockError('root-conflict', `${where} came with the engine, and is not worldlock's to replace`, {
        hint,
      });
    }
    const receipt = bySlot.get(slot);
    const other = receipt?.owners.find((one) => !ours.has(identityKey(one)));
    if (receipt && other && receipt.tree !== first.tree && !takeOver && folder?.kind !== 'absent') {
      return twoEnvironments(where, owner, first, other, receipt);
    }
  }
  return undefined;
}

function shadowing(
  owner: Identity,
  { root, neighbours, ours }: RootFacts,
  wanted: readonly Wanted[],
  after: readonly Receipt[],
): WorldlockError | undefined {
  type Holder = { engine: string; engineVersion: string; name?: string; provides: readonly string[] };
  const things = ({ name, provides }: Holder): string[] => [
    ...provides,
    ...(name === undefined ? [] : [`package name ${name}`]),
  ];
  const key = ({ engine, engineVersion }: Holder, thing: string): string => `${engine} ${engineVersion} ${thing}`;
  const locked = groupBy(
    wanted
      .filter(({ shares }) => !shares)
      .flatMap((one) => things(one).map((thing) => ({ one, key: key(one, thing) }))),
    (entry) => entry.key,
  );
  const clash = (other: Holder, path?: string): { one: Wanted; shared: string } | undefined => {
    const hits = things(other).flatMap((thing) =>
      (locked.get(key(other, thing)) ?? []).filter(({ one }) => one.path !== path).map(({ one }) => ({ one, thing })),
    );
    const one = hits[0]?.one;
    return (
      one && {
        one,
        shared: listOf(
          hits.filter((hit) => hit.one === one).map((hit) => hit.thing),
          'and',
          3,
        ),
      }
    );
  };
  for (const neighbour of neighbours.filter(({ isFoundByPath }) => !isFoundByPath)) {
    const found = clash(neighbour, neighbour.inside);
    if (!found) continue;
    const message = `${neighbour.location} was not installed by worldlock, and shadows the ${found.shared} of ${found.one.name} ${found.one.version}`;
    return new WorldlockError('shadowed', message, {
      hint: `the engine could load either, so move it out of ${root}`,
    });
  }
  for (const receipt of after) {
    const found = clash(receipt, receipt.path);
    const [other] = receipt.owners;
    const isCopy = found?.one.name === receipt.name && found.one.tree === receipt.tree;
    if (!found || !other || isCopy) continue;
    const whose = ours.has(identityKey(other))
      ? [other.label, found.one.label]
      : [describeIdentity(other), describeIdentity(owner)];
    const message = `${receipt.name} of ${whose[0]} and ${found.one.name} of ${whose[1]} both have the ${found.shared} in ${root}`;
    if (found.one.name !== receipt.name || ours.has(identityKey(other)))
      return new WorldlockError('root-conflict', message, { hint: OWN_ROOT });
    return twoEnvironments(join(root, folderOf(receipt.path)), owner, found.one, other, receipt);
  }
  return undefined;
}

/** It would be adopted, and deleted with the next change. */
function ownSource({ input, root }: RootFacts): WorldlockError | undefined {
  if (input === undefined) return undefined;
  return new WorldlockError('root-conflict', `${input} is both where a package comes from and where one is installed`, {
    hint: `move it out of ${root} and name it there, or let \`worldlock init --from-installed\` pack it`,
  });
}

/** The first conflict in a root, given the receipts that it would have afterwards. */
export function findConflict(
  owner: Identity,
  state: RootFacts,
  wanted: readonly Wanted[],
  after: readonly Receipt[],
  takeOver: boolean,
): WorldlockError | undefined {
  return (
    ownSource(state) ??
    disagreement(owner, state, wanted, takeOver) ??
    shadowing(owner, state, wanted, after) ??
    clashInRoot(state.root, after, (digest) => state.sharedTrees?.get(digest))
  );
}

/** The first two packages of a root that cannot both have their files, as far as their file lists are known. */
export function clashInRoot(
  root: string,
  receipts: readonly Receipt[],
  treeOf: (digest: string) => Tree | undefined,
): WorldlockError | undefined {
  const claims = receipts.flatMap(({ name, path, shares, tree }) => {
    const entries = shares ? treeOf(tree)?.entries : undefined;
    return shares && !entries ? [] : { name, path, entries };
  });
  const clash = clashAmong(claims);
  return clash === undefined
    ? undefined
    : new WorldlockError('root-conflict', `in ${root}, ${clash}`, { hint: CLASH_HINT });
}
