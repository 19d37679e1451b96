/**
 * V8's bytecode of the bundle. The build saves some for the Node that ran it. Its bytes differ from build to build, so a
 * wheel has none, and there the first run of a command saves its own in the user's cache.
 */

import fs from 'node:fs';
import { dirname, join } from 'node:path';
import type { Script } from 'node:vm';
import { cacheFolder, isOwn, makeFolders } from './cache-folder.js';

/** Set by the build. */
declare const BUNDLE_DIGEST: string;

const OFTEN_RUN = ['status', 'run', 'apply', 'env', 'locate', '__python'];
const MONTH_MS = 30 * 24 * 3600 * 1000;

/** What saved bytecode starts with. V8 does not always refuse another Node's, and then crashes. */
export function nodeStamp(): string {
  const { version, versions, platform, arch, execPath } = process;
  return `${version} ${versions.v8} ${platform} ${arch} ${fs.statSync(execPath).size}`.padEnd(128);
}

function read(path: string | undefined, mustBeOwn: boolean): Buffer | undefined {
  try {
    if (path === undefined || (mustBeOwn && !isOwn(fs.statSync(path)))) return undefined;
    const [saved, stamp] = [fs.readFileSync(path), nodeStamp()];
    return saved.toString('latin1', 0, stamp.length) === stamp ? saved.subarray(stamp.length) : undefined;
  } catch {
    return undefined;
  }
}

function ownPath(): string | undefined {
  const folder = cacheFolder();
  const command = process.argv.find((word) => OFTEN_RUN.includes(word)) ?? 'other';
  return folder && join(folder, `${BUNDLE_DIGEST}-${process.version}-${process.arch}-${command}.bytecode`);
}

/** The build's, from the bundle's folder. */
export function builtBytecode(folder: string): Buffer | undefined {
  return read(join(folder, 'command.cache'), false);
}

/** That of an earlier run of this command. */
export function ownBytecode(): Buffer | undefined {
  return read(ownPath(), true);
}

/** Saves this run's, and deletes what other releases saved long ago. */
export function saveOwnBytecode(script: Script): void {
  const path = ownPath();
  if (path === undefined || process.execArgv.length > 0 || process.env.NODE_OPTIONS) return;
  const [folder, draft] = [dirname(path), `${path}.${process.pid}-${Date.now()}.bytecode`];
  try {
    makeFolders(dirname(folder), folder);
    for (const name of fs
      .readdirSync(folder)
      .filter((one) => one.endsWith('.bytecode') && !one.startsWith(BUNDLE_DIGEST)))
      if (Date.now() - fs.statSync(join(folder, name)).mtimeMs > MONTH_MS) fs.unlinkSync(join(folder, name));
    fs.writeFileSync(draft, Buffer.concat([Buffer.from(nodeStamp()), script.createCachedData()]), {
      mode: 0o600,
      flag: 'wx',
      flush: true,
    });
    fs.renameSync(draft, path);
  } catch {
    // Then the next run is as slow as this one.
    try {
      fs.unlinkSync(draft);
    } catch {}
  }
}
