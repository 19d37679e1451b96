import test from 'node:test';
import { CHANGES, failEverywhere } from '../support/crash.ts';

for (const name of Object.keys(CHANGES)) {
  test(`${name} survives a full disk and a permission error at any step`, async (t) =>
    t.diagnostic(JSON.stringify(await failEverywhere(t, name, 3))));
}
