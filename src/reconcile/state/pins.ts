/**
 * The first release's `gc` deletes the files of every state whose engine it does not know. So each such state also stands
 * in the history of a machine that does not exist, in words that it can read, and that keeps them.
 */

import { join } from 'node:path';
import * as z from 'zod/mini';
import { listFolder, readReplaceable, remove, writeStored } from '../../disk/files.js';
import { FIRST_ENGINES } from '../../engines/index.js';
import { digestText } from '../../formats/schema.js';
import type { StoredFormat } from '../../formats/stored.js';
import type { State, Wanted } from './target.js';

/** The name of that machine, which no real one's folder can have. */
export const PINS = '@later-release';

const PIN: StoredFormat<{ packages: readonly Pick<Wanted, 'tree'>[] }> = {
  format: 1,
  schema: z.object({ packages: z.array(z.object({ tree: digestText })) }),
  remedy: 'delete it',
};

/** Pins a state's builds, if the first release would not keep them. */
export function pin(home: string, { platform, fingerprint, engines, packages }: State): void {
  if (engines.every(({ engine }) => FIRST_ENGINES.includes(engine))) return;
  const blank = {
    engine: FIRST_ENGINES[0],
    engineVersion: '0.0.0',
    version: '0.0.0',
    name: 'pin',
    path: 'pin',
    label: 'pin',
    root: '',
    size: 0,
    executables: [],
    provides: [],
    requires: {},
  };
  const entry = {
    time: new Date().toISOString(),
    command: 'pin',
    owner: { name: 'pin', file: '' },
    platform,
    fingerprint,
    engines: [],
    packages: packages.map(({ tree, shipped, overlay }) => ({ ...blank, tree, shipped, overlay })),
  };
  writeStored(PIN, join(home, 'history', PINS, fingerprint, '1-pin.json'), entry, false);
}

/** Deletes the pins of states that need other builds than these. */
export function unpin(home: string, kept: ReadonlySet<string>): void {
  const top = join(home, 'history', PINS);
  for (const { name } of listFolder(top))
    if (!readReplaceable(PIN, join(top, name, '1-pin.json'))?.packages.every(({ tree }) => kept.has(tree)))
      remove(join(top, name));
}
