// The kill and fault tests again, where each rename of the switch has become many, or a copy.
import test from 'node:test';
import { failEverywhere, killEverywhere } from '../support/crash.ts';

const CASES = [
  ['upgrade', 'folder-renames', 19],
  ['removal', 'folder-renames', 13],
  ['repair', 'one-device', 23],
];

for (const [name, lack, stride] of CASES) {
  test(`${name} without ${lack} survives kills, a full disk and a permission error`, async (t) =>
    t.diagnostic(
      JSON.stringify([await killEverywhere(t, name, stride, [lack]), await failEverywhere(t, name, 7, [lack])]),
    ));
}
