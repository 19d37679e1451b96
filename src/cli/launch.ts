#!/usr/bin/env node
/**
 * Starts the bundled command from the bytecode that the build saved, which halves the time of a short run. V8 does not
 * always refuse another Node's bytecode, and then crashes, so only the very Node that saved it uses it.
 */
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { Script } from 'node:vm';

/** What the saved bytecode starts with, to name its Node. */
export function nodeStamp(): string {
  const { version, versions, platform, arch, execPath } = process;
  return `${version} ${versions.v8} ${platform} ${arch} ${statSync(execPath).size}`.padEnd(128);
}

function savedBytecode(): Buffer | undefined {
  try {
    const [saved, stamp] = [readFileSync(join(__dirname, 'command.cache')), nodeStamp()];
    return saved.toString('latin1', 0, stamp.length) === stamp ? saved.subarray(stamp.length) : undefined;
  } catch {
    return undefined;
  }
}

const filename = join(__dirname, 'command.cjs');
const source = readFileSync(filename, 'latin1');

/** The bundle's compiled form, which the build saves after it has run some commands. */
export const script: Script = new Script(source, { filename, cachedData: savedBytecode() });

// The build wraps the bundle in a function of these.
script.runInThisContext()(
  {},
  require,
  filename,
  (name: string) => import(require('node:url').pathToFileURL(join(__dirname, name)).href),
);
