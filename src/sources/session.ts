import { WorldlockError } from '../model/errors.js';
import type { Context } from '../model/host.js';
import { publicUrl } from '../model/urls.js';
import { Store } from '../store/store.js';
import type { Http } from '../transfer/http.js';

/** One operation's store and network. The HTTP code is loaded only when a request is made. */
export class Session implements Context {
  readonly host: Context['host'];
  readonly emit: Context['emit'];
  readonly signal: AbortSignal;
  /** The folder that holds the store and the history. */
  readonly home: string;
  readonly store: Store;
  readonly offline: boolean;
  #http: Promise<Http> | undefined;

  constructor(context: Context, home: string, offline: boolean) {
    this.host = context.host;
    this.emit = context.emit;
    this.signal = context.signal;
    this.home = home;
    this.offline = offline;
    this.store = new Store(context, home);
  }

  /** The client with which to fetch a URL. */
  async http(url: string): Promise<Http> {
    if (this.offline) {
      throw new WorldlockError('offline', `${publicUrl(url)} is needed, but this run is offline`, {
        hint: 'run it once without --offline',
      });
    }
    this.#http ??= import('../transfer/http.js').then(({ Http }) => new Http(this));
    return this.#http;
  }

  async close(): Promise<void> {
    await (await this.#http?.catch(() => undefined))?.close();
    await this.store.close();
  }
}
