/** The edge of every operation: its options and variables are resolved here, once. */

import { setMaxListeners } from 'node:events';
import { join, resolve } from 'node:path';
import { ownHome } from '../disk/home.js';
import { isCramped } from '../disk/limits.js';
import { Engines } from '../engines/engines.js';
import { BUILT_IN_ENGINES } from '../engines/index.js';
import type { EnvironmentReader } from '../environment/context.js';
import type { Vocabulary } from '../environment/schema.js';
import { toWorldlockError, WorldlockError } from '../model/errors.js';
import { dataFolder, type Host } from '../model/host.js';
import { type Location, userPath } from '../model/location.js';
import { PLATFORMS, type Platform, parsePlatform } from '../model/platform.js';
import { countSetting, parseRate, wholeNumber } from '../model/settings.js';
import { didYouMean } from '../model/suggest.js';
import { isHttpUrl, publicUrl } from '../model/urls.js';
import { listOf, quote } from '../model/words.js';
import type { Past } from '../past/find.js';
import { Session, type Settings } from '../session/session.js';
import { BUILT_IN_SOURCE_TYPES } from '../sources/index.js';
import type { SourceType } from '../sources/source-type.js';
import type { CommonOptions } from './options.js';

/** The machine that the options describe. */
export function hostOf({ cwd = process.cwd(), variables = process.env, trusted }: CommonOptions): Host {
  const platforms: Partial<Record<NodeJS.Platform, Platform>> = { win32: 'windows', darwin: 'macos' };
  const platform = platforms[process.platform] ?? 'linux';
  const userHome = (platform === 'windows' ? variables.USERPROFILE : variables.HOME) || ownHome();
  return { cwd: resolve(cwd), userHome, platform, variables, trusted };
}

/** The engines and types of source that the options make known. */
export function vocabularyOf({ extensions = {} }: CommonOptions): Vocabulary {
  return {
    engines: new Engines([...BUILT_IN_ENGINES, ...(extensions.engines ?? [])]),
    sourceTypes: [...(extensions.sourceTypes ?? []), ...BUILT_IN_SOURCE_TYPES],
  };
}

function platformNamed(name: string): Platform {
  const platform = parsePlatform(name);
  if (platform) return platform;
  const hint = didYouMean(name, PLATFORMS, `use ${listOf(PLATFORMS, 'or')}`);
  throw new WorldlockError('usage', `unknown platform ${quote(name)}`, { hint });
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

function settingsOf(host: Host, options: CommonOptions): Omit<Settings, 'engines'> {
  const rate = options.limitRate ?? (host.variables.WORLDLOCK_LIMIT_RATE || undefined);
  return {
    home: userPath(host, options.home || host.variables.WORLDLOCK_HOME || join(dataFolder(host), 'worldlock')),
    offline: options.offline ?? false,
    prompt: options.prompt ?? false,
    jobs: wholeNumber(
      options.jobs ?? countSetting(host, 'WORLDLOCK_JOBS', isCramped() ? 2 : 8),
      'the number of jobs',
      8,
      1,
    ),
    bytesPerSecond: rate === undefined ? undefined : parseRate(String(rate)),
  };
}

/** A session, with what the options chose for it to work on. The steps below take it as a plain `Session`. */
export class Operation extends Session implements EnvironmentReader {
  readonly sourceTypes: readonly SourceType[];
  /** The environment's name or path, if the options give one. */
  readonly env: string | undefined;
  /** The platform that the options give. */
  readonly namedPlatform: Platform | undefined;
  /** The earlier state that takes the place of the environment and its lock, once `useAt` has found it. */
  past: Past | undefined;
  /** Its own place, which is then the prefix. */
  place: string | undefined;
  readonly #prefix: string | undefined;

  constructor(options: CommonOptions, signal: AbortSignal, checkout: Host['checkout']) {
    const host = { ...hostOf(options), checkout };
    const { engines, sourceTypes } = vocabularyOf(options);
    const { wait = false, onEvent: emit = () => {} } = options;
    const waitForJobs = wait === true ? Infinity : wholeNumber(wait === false ? 0 : wait, 'the time to wait', 0, 0);
    super({ host, signal, waitForJobs, emit, ownClaims: options.ownClaims }, { ...settingsOf(host, options), engines });
    this.sourceTypes = sourceTypes;
    this.env = options.env;
    this.namedPlatform = options.platform === undefined ? undefined : platformNamed(String(options.platform));
    this.#prefix = options.prefix ?? (host.variables.WORLDLOCK_PREFIX || undefined);
    this.mirrors.push(...mirrorsOf(host, options));
  }

  /** The platform to install for. */
  get platform(): Platform {
    return this.namedPlatform ?? this.host.platform;
  }

  /** An empty prefix is refused only by the commands that have a use for one. */
  get prefix(): string | undefined {
    if (this.place !== undefined) return this.place;
    if (this.#prefix !== '') return this.#prefix && userPath(this.host, this.#prefix);
    throw new WorldlockError('usage', 'the prefix is empty', {
      hint: 'name a folder; a variable in your script may be unset',
    });
  }
}

/** Runs an operation in a session of its own. Whatever goes wrong comes out as a `WorldlockError`. */
export async function operate<T>(
  options: CommonOptions,
  work: (session: Operation) => Promise<T>,
  checkout?: Host['checkout'],
): Promise<T> {
  // A signal of our own can have a listener for each request, without Node's warning about leaks.
  const signal = AbortSignal.any(options.signal ? [options.signal] : []);
  setMaxListeners(Infinity, signal);
  const session = new Operation(options, signal, checkout);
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
