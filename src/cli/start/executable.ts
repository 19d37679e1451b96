/** The start of the single executable. Threads and the terminal UI load files, so it first puts the bundle's in a folder. */

import fs from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { getAsset } from 'node:sea';
import { cacheFolder, isOwn, makeFolders } from './cache-folder.js';

const { digest, names } = JSON.parse(getAsset('contents', 'utf8')) as { digest: string; names: string[] };

function unpackedBelow(parent: string): string {
  const folder = fs.mkdtempSync(join(parent, 'worldlock-'));
  for (const name of names) fs.writeFileSync(join(folder, name), Buffer.from(getAsset(name)), { flush: true });
  return folder;
}

function inCache(cache: string): string | undefined {
  const folder = join(cache, digest);
  // A scratch disk's purge may have taken some of it.
  const isWhole = (): boolean => names.every((name) => fs.existsSync(join(folder, name)));
  try {
    if (!isWhole()) {
      makeFolders(dirname(cache), cache, folder);
      const draft = unpackedBelow(cache);
      for (const name of names) fs.renameSync(join(draft, name), join(folder, name));
      fs.rmdirSync(draft);
    }
    return isOwn(fs.statSync(folder)) ? folder : undefined;
  } catch {
    return undefined;
  }
}

function forThisRun(): string {
  const folder = unpackedBelow(tmpdir());
  process.on('exit', () => fs.rmSync(folder, { recursive: true, force: true }));
  return folder;
}

const cache = cacheFolder();
const launcher = join((cache && inCache(cache)) || forThisRun(), 'worldlock.cjs');
createRequire(launcher)(launcher);
