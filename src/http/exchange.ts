/** One request and its answer, over undici's `dispatch`, which takes half the processor that its streams do. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { Dispatcher } from 'undici';

/** An answer whose body has not been read yet. It must be read or discarded. */
export interface Reply {
  readonly status: number;
  header(name: string): string | undefined;
  /** Its `Set-Cookie` headers. */
  readonly cookies: readonly string[];
  /** Passes the body on as it arrives. A block is valid only during the call. */
  read(take: (block: Buffer) => void): Promise<void>;
  discard(): void;
}

/** What to ask, and how. */
export interface Exchange {
  readonly url: URL;
  /** The path and query. */
  readonly path: string;
  readonly headers: Readonly<Record<string, string>>;
  readonly signal: AbortSignal;
  /** Told of bytes received; gives the milliseconds to rest. */
  pace(bytes: number): number;
  /** Turns a failure of the connection into the error to throw. */
  failure(error: unknown): unknown;
  /** Called once the connection is free again. */
  ended(): void;
}

/** Reading this much of an unwanted body is cheaper than a new connection. */
const WORTH_DRAINING = 65_536;

/** Sends a GET, and waits for the answer's headers. */
export function exchange(
  agent: Dispatcher,
  { url, path, headers, signal, pace, failure, ended }: Exchange,
): Promise<Reply> {
  return new Promise((answer, refuse) => {
    const early: Buffer[] = [];
    let take = (block: Buffer): void => void early.push(Buffer.from(block));
    let controller: Dispatcher.DispatchController | undefined;
    let resting: NodeJS.Timeout | undefined;
    let restUntil = 0;
    let isOver = false;
    let settle: (outcome: { error: unknown } | undefined) => void = () => {};
    const outcome = new Promise<{ error: unknown } | undefined>((done) => (settle = done));

    const finish = (result?: { error: unknown }): void => {
      if (isOver) return;
      isOver = true;
      clearTimeout(resting);
      signal.removeEventListener('abort', onAbort);
      ended();
      settle(result);
      if (result) refuse(result.error);
    };
    const stop = (error: unknown): void => {
      const wasOver = isOver;
      finish({ error });
      if (!wasOver) controller?.abort(new Error('stopped'));
    };
    const onAbort = (): void => stop(signal.reason);
    const reply = (status: number, fields: Record<string, string | string[] | undefined>): Reply => ({
      status,
      header: (name) => (name === 'content-encoding' ? [fields[name]].flat().join() : [fields[name]].flat()[0]),
      cookies: [fields['set-cookie'] ?? []].flat(),
      async read(reader): Promise<void> {
        take = reader;
        try {
          for (const block of early.splice(0)) reader(block);
        } catch (error) {
          stop(error);
          throw error;
        }
        if (!isOver) controller?.resume();
        const result = await outcome;
        if (result) throw result.error;
        if (restUntil > performance.now()) await sleep(restUntil - performance.now(), undefined, { signal });
      },
      discard(): void {
        take = () => {};
        if (!(Number(fields['content-length']) <= WORTH_DRAINING)) stop(new Error('discarded'));
        else if (!isOver) controller?.resume();
      },
    });

    if (signal.aborted) return onAbort();
    signal.addEventListener('abort', onAbort);
    const request = { origin: url.origin, path, method: 'GET', headers };
    agent.dispatch(request, {
      onRequestStart(started): void {
        controller = started;
        if (isOver) started.abort(new Error('stopped'));
      },
      onResponseStart(connection, status, fields): void {
        if (status < 200) return;
        // Until there is a reader, the body stays in the socket's buffer. It comes early only when the socket closes.
        connection.pause();
        answer(reply(status, fields));
      },
      onResponseData(connection, block): void {
        try {
          if (!isOver) take(block);
        } catch (error) {
          stop(error);
        }
        const rest = isOver ? 0 : pace(block.length);
        if (rest === 0) return;
        restUntil = performance.now() + rest;
        connection.pause();
        clearTimeout(resting);
        resting = setTimeout(() => connection.resume(), rest);
      },
      onResponseEnd: () => finish(),
      onResponseError: (_, error) => finish({ error: failure(error) }),
    });
  });
}
