import test from 'node:test';
import { CHANGES, killEverywhere } from '../support/crash.ts';

for (const name of Object.keys(CHANGES)) {
  test(`${name} survives a kill at any step, and another during recovery`, async (t) =>
    t.diagnostic(JSON.stringify(await killEverywhere(t, name, 3))));
}
