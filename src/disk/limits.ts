/** The limits that `ulimit` has put on this process. */

import fs from 'node:fs';
import { once } from '../collections/tasks.js';

/** Each is `Infinity` where there is none, or where the system does not say. */
interface ProcessLimits {
  readonly addressBytes: number;
  readonly openFiles: number;
  readonly processes: number;
}

const WASM_FLAG = '--disable-wasm-trap-handler';
const GIB = 2 ** 30;

const processLimits = once((): ProcessLimits => {
  const text =
    process.platform === 'linux' && fs.existsSync('/proc/self/limits')
      ? String(fs.readFileSync('/proc/self/limits'))
      : '';
  const limit = (name: string): number => Number(new RegExp(`^Max ${name} +(\\d+)`, 'm').exec(text)?.[1] ?? Infinity);
  return { addressBytes: limit('address space'), openFiles: limit('open files'), processes: limit('processes') };
});

/** Whether there is too little room for threads and many connections. Node aborts when it cannot set a thread up. */
export function isCramped(): boolean {
  const { addressBytes, openFiles, processes } = processLimits();
  return addressBytes < 8 * GIB || openFiles < 256 || processes < 64;
}

/**
 * The flag that this Node should have been started with, if any. The HTTP client and the terminal UI use WebAssembly,
 * for which Node otherwise reserves 10 GB of addresses each time.
 */
export function lackingNodeFlag(): string | undefined {
  const isGiven = process.execArgv.includes(WASM_FLAG) || process.env.NODE_OPTIONS?.includes(WASM_FLAG);
  return processLimits().addressBytes < 128 * GIB && !isGiven ? WASM_FLAG : undefined;
}

/** Whether this is the single executable, which takes no script and no flag of Node's. */
export function isSingleExecutable(): boolean {
  return process.getBuiltinModule('node:sea').isSea();
}

let mayTuneHeap = false;

/** For the command, which has its process to itself. */
export function tuneV8(): void {
  mayTuneHeap = true;
  // WebAssembly would reserve all the addresses that are left, and leave none for the rest.
  const pages = Math.floor(processLimits().addressBytes / 4 / 65_536);
  if (pages < 65_536) process.getBuiltinModule('node:v8').setFlagsFromString(`--wasm-max-mem-pages=${pages}`);
}

/** Told of work on so many files. V8 lets garbage grow to several times what is in use, which with very many is too much. */
export function expectFiles(count: number): void {
  if (count < 30_000 || !mayTuneHeap) return;
  mayTuneHeap = false;
  const { setFlagsFromString } = process.getBuiltinModule('node:v8');
  setFlagsFromString('--heap-growing-percent=20');
  // Bytecode that is saved at the end is only taken under the same flags.
  process.prependListener('exit', () => setFlagsFromString('--heap-growing-percent=0'));
}
