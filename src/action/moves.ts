/** Tells one update from another, whatever else has changed in the lock, so that a closed pull request is not opened again. */

import type { Lock } from '../lock/lock.js';
import { sha256 } from '../model/files/tree.js';

/** More than this are listed as one. */
const MOST_MOVES = 1000;

function pinsOf(lock: Lock | undefined): string[] {
  return (lock?.engines ?? []).flatMap(({ label, version, packages }) => [
    `${label} ${version}`,
    ...packages.map(({ name, version, builds }) =>
      [label, name, version, ...Object.values(builds).map(({ tree }) => tree)].join(' '),
    ),
  ]);
}

/** A short digest of each engine version and each build that a lock has gained. */
export function movesOf(before: Lock | undefined, after: Lock | undefined): string[] {
  const old = new Set(pinsOf(before));
  const moves = pinsOf(after).filter((pin) => !old.has(pin));
  return (moves.length > 0 && moves.length <= MOST_MOVES ? moves : [pinsOf(after).join()]).map((move) =>
    sha256(move).slice(0, 10),
  );
}

/** The hidden first line of a pull request that proposes these moves. */
export function markerFor(moves: readonly string[]): string {
  return `<!-- worldlock update ${moves.join(' ')} -->\n`;
}

/** Whether a pull request's text proposed all of these moves. */
export function proposes(body: string, moves: readonly string[]): boolean {
  const listed = new Set(/<!-- worldlock update ([\w ]+) -->/.exec(body)?.[1]?.split(' '));
  return moves.every((move) => listed.has(move));
}
