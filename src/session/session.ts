import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { ThreadContext } from '../archive/threads/threads.js';
import { Threads } from '../archive/threads/threads.js';
import { cached } from '../collections/tasks.js';
import { isUnwritable, remove, rename, unlessMissing } from '../disk/files.js';
import { isCramped, lackingNodeFlag } from '../disk/limits.js';
import type { Engines } from '../engines/engines.js';
import type { Http } from '../http/http.js';
import type { Allowance } from '../http/traffic.js';
import { WorldlockError } from '../model/errors.js';
import type { Context } from '../model/host.js';
import type { Location } from '../model/location.js';
import { publicUrl } from '../model/urls.js';
import { Store } from '../store/store.js';

/** How one operation is set up. */
export interface Settings extends Allowance {
  /** The folder that holds the store and the history. */
  readonly home: string;
  readonly offline: boolean;
  /** Whether other programs may ask for a password on the terminal. */
  readonly prompt: boolean;
  readonly engines: Engines;
}

/** One operation's engines, store, threads and network. The HTTP code is loaded only when a request is made. */
export class Session implements ThreadContext {
  readonly host: Context['host'];
  readonly emit: Context['emit'];
  readonly signal: AbortSignal;
  readonly waitForJobs: number | undefined;
  readonly ownClaims: Context['ownClaims'];
  readonly home: string;
  readonly offline: boolean;
  readonly prompt: boolean;
  readonly engines: Engines;
  readonly store: Store;
  readonly threads: Threads;
  /** Registries that are tried, in order, before a locked build's origin. */
  readonly mirrors: Location[] = [];
  /** The bytes that have been downloaded for each build, by its tree digest. */
  readonly downloaded = new Map<string, number>();
  readonly #allowance: Allowance;
  readonly #memory = new Map<string, unknown>();
  readonly #chores: Promise<unknown>[] = [];
  readonly #deferred: (() => Promise<void>)[] = [];
  readonly #temporary: string[] = [];
  #http: Promise<Http> | undefined;

  constructor(context: Context, settings: Settings) {
    this.host = context.host;
    this.emit = context.emit;
    this.signal = context.signal;
    this.waitForJobs = context.waitForJobs;
    this.ownClaims = context.ownClaims;
    this.home = settings.home;
    this.offline = settings.offline;
    this.prompt = settings.prompt;
    this.engines = settings.engines;
    this.store = new Store(context, settings.home);
    this.threads = new Threads(context.signal, isCramped() ? 0 : settings.jobs);
    this.#allowance = settings;
  }

  /** Refuses an address when this run is offline. */
  assertOnline(url: string, hint: string): void {
    if (this.offline)
      throw new WorldlockError('offline', `${publicUrl(url)} is needed, but this run is offline`, { hint });
  }

  /** The client with which to fetch a URL. */
  async http(url: string): Promise<Http> {
    this.assertOnline(url, 'run it once without --offline, or name a mirror folder with --mirror');
    const flag = lackingNodeFlag();
    if (flag)
      throw new WorldlockError(
        'limit-exceeded',
        'the limit on address space (`ulimit -v`) leaves no room for the HTTP client',
        {
          hint: `start Node with ${flag}, or raise that limit`,
        },
      );
    this.#http ??= import('../http/http.js').then(({ Http }) => new Http(this, this.#allowance));
    return this.#http;
  }

  /** The one value that this session has for a key, so that nothing is read or downloaded twice. */
  memo<T>(key: string, make: () => T): T {
    return cached(this.#memory, key, make) as T;
  }

  /** A new path for what will never go into the store, so that a run which only reads works where that is read-only. */
  async temporaryPath(): Promise<string> {
    try {
      return await this.store.scratchPath();
    } catch (error) {
      if (!isUnwritable(error)) throw error;
      const folder = fs.mkdtempSync(join(tmpdir(), 'worldlock-'));
      this.#temporary.push(folder);
      return join(folder, 'scratch');
    }
  }

  /** Deletes a large file while the work goes on. */
  async discard(path: string): Promise<void> {
    const aside = await this.store.scratchPath();
    unlessMissing(() => rename(path, aside));
    this.#chores.push(fs.promises.rm(aside, { force: true }).catch(() => {}));
  }

  /** Has something ended when the session is. */
  defer(end: () => Promise<void>): void {
    this.#deferred.push(end);
  }

  async close(): Promise<void> {
    const http = await this.#http?.catch(() => undefined);
    await Promise.all([http?.close(), this.threads.close(), ...this.#chores, ...this.#deferred.map((end) => end())]);
    for (const folder of this.#temporary) remove(folder);
    await this.store.close();
  }
}
