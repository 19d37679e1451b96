#!/usr/bin/env node
/**
 * Starts the bundled command from the bytecode that the build saved, which halves the time of a short run. Another
 * version of Node refuses that bytecode, and then only compiles the source as usual.
 */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Script } from 'node:vm';

function savedBytecode(): Buffer | undefined {
  try {
    return readFileSync(join(__dirname, 'command.cache'));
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
