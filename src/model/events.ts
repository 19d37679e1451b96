/** The state of one long step. The last event of a step has `finished` set. */
export interface ProgressEvent {
  readonly type: 'progress';
  readonly activity: 'download' | 'unpack' | 'verify' | 'pack' | 'upload';
  /** What is being worked on, such as `Ocean 2.2.0`. */
  readonly subject: string;
  readonly bytes: number;
  readonly totalBytes: number | undefined;
  readonly finished?: 'done' | 'failed';
}

/** What operations say while they work. Front ends only render these. */
export type WorldlockEvent = ProgressEvent | { readonly type: 'note' | 'warning'; readonly message: string };

/** Receives events. */
export type Emit = (event: WorldlockEvent) => void;

const QUIET_MS = 100;

/** Runs one long step, and turns the byte counts that it reports into events, at most ten a second. */
export async function withProgress<T>(
  emit: Emit,
  step: Pick<ProgressEvent, 'activity' | 'subject' | 'totalBytes'>,
  work: (advance: (bytes: number) => void) => Promise<T>,
): Promise<T> {
  let bytes = 0;
  let pending: NodeJS.Timeout | undefined;
  let finished: 'done' | 'failed' = 'failed';
  const report = (): void => {
    pending = undefined;
    emit({ type: 'progress', ...step, bytes });
  };
  report();
  try {
    const result = await work((more) => {
      bytes += more;
      pending ??= setTimeout(report, QUIET_MS);
    });
    finished = 'done';
    return result;
  } finally {
    clearTimeout(pending);
    emit({ type: 'progress', ...step, bytes, finished });
  }
}
