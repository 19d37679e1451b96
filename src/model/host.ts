import type { Emit } from './events.js';
import type { Platform } from './platform.js';

/** What an operation knows about the machine that it runs on. */
export interface Host {
  readonly cwd: string;
  readonly userHome: string;
  readonly platform: Platform;
  readonly variables: Readonly<Record<string, string | undefined>>;
}

/** What every part of one operation shares. */
export interface Context {
  readonly host: Host;
  readonly emit: Emit;
  readonly signal: AbortSignal;
}
