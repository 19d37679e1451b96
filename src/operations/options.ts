import { setMaxListeners } from 'node:events';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import type { Engine } from '../engines/engine.js';
import { Engines } from '../engines/engines.js';
import { BUILT_IN_ENGINES } from '../engines/index.js';
import type { Vocabulary } from '../environment/schema.js';
import { toWorldlockError, WorldlockError } from '../model/errors.js';
import type { WorldlockEvent } from '../model/events.js';
import type { Host } from '../model/host.js';
import { dataFolder } from '../model/host.js';
import type { Location } from '../model/location.js';
import { expandHome } from '../model/location.js';
import { PLATFORMS, type Platform, parsePlatform } from '../model/platform.js';
import { countSetting, parseRate } from '../model/settings.js';
import { didYouMean } from '../model/suggest.js';
import { isHttpUrl, publicUrl } from '../model/urls.js';
import { listOf, quote } from '../model/words.js';
import { Session } from '../session/session.js';

/** What every operation accepts. */
export interface CommonOptions {
  /** An environment's name or path. Default: `WORLDLOCK_ENV`, else the only environment. */
  readonly env?: string;
  /** Puts each engine's root at `<prefix>/<engine>`. Default: `WORLDLOCK_PREFIX`. */
  readonly prefix?: string;
  /** The platform to install for. Default: this machine's. */
  readonly platform?: Platform;
  /** Makes no request; what the store lacks and no folder has is an error. */
  readonly offline?: boolean;
  /** Registries to try before the environment's mirrors and the origins. Default: `WORLDLOCK_MIRRORS`. */
  readonly mirrors?: readonly string[];
  /** The most requests at once for each host, and the most threads. Default: `WORLDLOCK_JOBS`, else 8. */
  readonly jobs?: number;
  /** The most bytes a second for all downloads together, as a number or such as `20M`. Default: `WORLDLOCK_LIMIT_RATE`. */
  readonly limitRate?: number | string;
  /** Waits for running jobs instead of refusing: for this many seconds, or with `true` until they end. */
  readonly wait?: boolean | number;
  /** The folder for the store and the history. Default: `WORLDLOCK_HOME`, else the user's data folder. */
  readonly home?: string;
  /** Default: the process's. */
  readonly cwd?: string;
  /** Environment variables. Default: the process's. */
  readonly variables?: Readonly<Record<string, string | undefined>>;
  /** Stops the operation at the next safe point, with the error code `interrupted`. */
  readonly signal?: AbortSignal;
  /** Receives progress, notes and warnings. */
  readonly onEvent?: (event: WorldlockEvent) => void;
  /** @internal Known beside the built-in ones. Their interfaces are not released, and may change. */
  readonly extensions?: { readonly engines?: readonly Engine[] };
}

/** @internal The machine that the options describe. */
export function hostOf({ cwd = process.cwd(), variables = process.env }: CommonOptions): Host {
  const platforms: Partial<Record<NodeJS.Platform, Platform>> = { win32: 'windows', darwin: 'macos' };
  const platform = platforms[process.platform] ?? 'linux';
  const userHome = (platform === 'windows' ? variables.USERPROFILE : variables.HOME) || homedir();
  return { cwd: resolve(cwd), userHome, platform, variables };
}

/** @internal The engines that the options make known. */
export function vocabularyOf({ extensions = {} }: CommonOptions): Vocabulary {
  return { engines: new Engines([...BUILT_IN_ENGINES, ...(extensions.engines ?? [])]) };
}

/** @internal A path from an option or a variable, made absolute. */
export function userPath(host: Host, path: string): string {
  return resolve(host.cwd, expandHome(host, path));
}

/** @internal The prefix that the options or the variables give. */
export function prefixOf(host: Host, options: CommonOptions): string | undefined {
  if (options.prefix === '') {
    throw new WorldlockError('usage', 'the prefix is empty', {
      hint: 'name a folder; a variable in your script may be unset',
    });
  }
  const prefix = options.prefix ?? host.variables.WORLDLOCK_PREFIX;
  return prefix ? userPath(host, prefix) : undefined;
}

/** @internal The platform that the options give, or else this machine's. */
export function platformOf(host: Host, { platform }: CommonOptions): Platform {
  const known = platform === undefined ? host.platform : parsePlatform(platform);
  if (known) return known;
  const hint = didYouMean(String(platform), PLATFORMS, `use ${listOf(PLATFORMS, 'or')}`);
  throw new WorldlockError('usage', `unknown platform ${quote(String(platform))}`, { hint });
}

/** @internal A count that the user gave. */
export function wholeNumber(value: number | undefined, what: string, fallback: number, least: number): number {
  if (value === undefined || (Number.isSafeInteger(value) && value >= least)) return value ?? fallback;
  throw new WorldlockError('usage', `${what} must be a whole number, ${least} or more`, {
    hint: `the default is ${fallback}`,
  });
}

function mirrorsOf(host: Host, { mirrors }: CommonOptions): Location[] {
  const listed = (host.variables.WORLDLOCK_MIRRORS ?? '').split(/[,\n]|\s+(?=https?:\/\/|\/)/i);
  return (mirrors ?? listed)
    .map((text) => text.trim())
    .filter((text) => text !== '')
    .map((text): Location => {
      if (!/^[a-z][a-z\d+.-]+:\/\//i.test(text)) return { kind: 'path', target: userPath(host, text) };
      if (isHttpUrl(text) && new URL(text).href === publicUrl(text)) return { kind: 'url', target: text };
      throw new WorldlockError(
        'usage',
        `the mirror ${quote(publicUrl(text))} is not a folder or a plain http or https URL`,
        {
          hint: 'credentials go in ~/.netrc or WORLDLOCK_CREDENTIALS',
        },
      );
    });
}

function sessionFor(options: CommonOptions, signal: AbortSignal, checkout: Host['checkout']): Session {
  const host = { ...hostOf(options), checkout };
  // A mistyped platform is refused also by the commands that have no use for one.
  platformOf(host, options);
  const { wait = false } = options;
  const waitForJobs = wait === true ? Infinity : wholeNumber(wait === false ? 0 : wait, 'the time to wait', 0, 0);
  const rate = options.limitRate ?? (host.variables.WORLDLOCK_LIMIT_RATE || undefined);
  const session = new Session(
    { host, signal, waitForJobs, emit: options.onEvent ?? (() => {}) },
    {
      home: userPath(host, options.home || host.variables.WORLDLOCK_HOME || join(dataFolder(host), 'worldlock')),
      engines: vocabularyOf(options).engines,
      offline: options.offline ?? false,
      jobs: wholeNumber(options.jobs ?? countSetting(host, 'WORLDLOCK_JOBS', 8), 'the number of jobs', 8, 1),
      bytesPerSecond: rate === undefined ? undefined : parseRate(String(rate)),
    },
  );
  session.mirrors.push(...mirrorsOf(host, options));
  return session;
}

/** @internal Runs an operation in a session of its own. Whatever goes wrong comes out as a `WorldlockError`. */
export async function operate<T>(
  options: CommonOptions,
  work: (session: Session) => Promise<T>,
  checkout?: Host['checkout'],
): Promise<T> {
  // A signal of our own can have a listener for each request, without Node's warning about leaks.
  const signal = AbortSignal.any(options.signal ? [options.signal] : []);
  setMaxListeners(Infinity, signal);
  const session = sessionFor(options, signal, checkout);
  try {
    try {
      signal.throwIfAborted();
      return await work(session);
    } finally {
      await session.close();
    }
  } catch (error) {
    throw toWorldlockError(
      signal.aborted && error === signal.reason ? new DOMException('interrupted', 'AbortError') : error,
    );
  }
}
