#!/usr/bin/env node
/** Starts the bundled command, from saved bytecode where there is some, which halves the time of a short run. */

import fs from 'node:fs';
import { join } from 'node:path';
import { Script } from 'node:vm';
import { builtBytecode, ownBytecode, saveOwnBytecode } from './start/bytecode.js';

export { nodeStamp } from './start/bytecode.js';

const filename = join(__dirname, 'command.cjs');
const source = fs.readFileSync(filename, 'latin1');
const cachedData = builtBytecode(__dirname) ?? ownBytecode();
/** The bundle's compiled form, which the build saves after it has run some commands. */
export const script: Script = new Script(source, { filename, cachedData });
if (!cachedData) process.once('exit', (code) => code !== 1 && saveOwnBytecode(script));

// The build wraps the bundle in a function of these.
script.runInThisContext()(
  {},
  require,
  filename,
  (name: string) => import(require('node:url').pathToFileURL(join(__dirname, name)).href),
);
