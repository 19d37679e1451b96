import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import { NEEDS_MUJOCO } from '../support/conda.ts';
import { followGuide, GUIDES } from '../support/guides.ts';

/** Sizes of archives depend on zlib, and either node may install first. WORLDLOCK_BIN names a folder with an installed command, to follow the guides with that. */
const steady = (text) => text.replace(/[\d.]+ k?B\b/g, 'size').replace(/ +\d installed$/gm, '');

for (const name of fs.readdirSync(GUIDES))
  test(`${name} shows what its commands print`, NEEDS_MUJOCO, async (t) => {
    const page = fs.readFileSync(join(GUIDES, name), 'utf8');
    assert.equal(steady(await followGuide(t, name, process.env.WORLDLOCK_BIN)), steady(page));
  });
