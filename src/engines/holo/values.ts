/** Checks of values that the clients only pass on as text, so that some of the wrong type still work. */

import { isPlainNumber } from '../../formats/numbers.js';
import type { Value } from '../../formats/value.js';
import { quote } from '../../model/words.js';
import type { Findings, Kind } from '../findings.js';

const isNumberLike = (value: Value): boolean => isPlainNumber(value.spelling?.trim() ?? '');

/** A member that should be of a kind. It is only a warning when the client `takes` it as it is. */
export function tolerated(
  findings: Findings,
  parent: Value,
  key: string,
  kind: Kind,
  takes: (value: Value) => boolean,
): Value | undefined {
  const value = parent.get(key);
  return findings.expect(value, kind, quote(key), value && takes(value) ? 'warning' : 'error');
}

/** A number that the client hands to the engine as it is written. */
export function passedNumber(findings: Findings, parent: Value, key: string, kind: Kind): Value | undefined {
  return tolerated(findings, parent, key, kind, isNumberLike);
}

/** A list of which the client hands the first three items to the engine. */
export function passedVector(findings: Findings, parent: Value, key: string): Value | undefined {
  return tolerated(
    findings,
    parent,
    key,
    'vector',
    ({ items }) => items.length >= 3 && items.slice(0, 3).every(isNumberLike),
  );
}

/** Checks `env_min` and `env_max`, of a world or a scenario. The client reads the second only with the first. */
export function checkBounds(findings: Findings, owner: Value): void {
  if (!owner.get('env_min')) {
    const lone = owner.get('env_max');
    if (lone) findings.warning('bounds', lone, '"env_max" has no effect without "env_min"', 'add "env_min"');
    return;
  }
  if (!owner.get('env_max')) findings.required(owner, 'env_max', 'vector');
  const [low, high] = ['env_min', 'env_max'].map((key) => passedVector(findings, owner, key));
  const axis = (low?.items ?? []).findIndex((from, index) => Number(from.number) >= Number(high?.items[index]?.number));
  if (low && axis >= 0)
    findings.warning(
      'bounds',
      low,
      `"env_min" is not below "env_max" in ${'xyz'[axis]}`,
      'correct the bounds, which the sonar uses',
    );
}
