/** Every reason an operation can fail. Programs may rely on these names; the list only grows. */
export type ErrorCode =
  | 'usage'
  | 'environment-not-found'
  | 'environment-invalid'
  | 'lock-missing'
  | 'lock-stale'
  | 'lock-invalid'
  | 'lock-empty'
  | 'format-too-new'
  | 'platform-not-locked'
  | 'package-not-found'
  | 'package-invalid'
  | 'unsolvable'
  | 'dependency-cycle'
  | 'name-collision'
  | 'source-invalid'
  | 'source-unavailable'
  | 'not-found'
  | 'unauthorized'
  | 'offline'
  | 'archive-invalid'
  | 'origin-changed'
  | 'limit-exceeded'
  | 'no-space'
  | 'permission-denied'
  | 'filesystem'
  | 'state-invalid'
  | 'store-damaged'
  | 'root-conflict'
  | 'shadowed'
  | 'already-published'
  | 'busy'
  | 'no-history'
  | 'out-of-sync'
  | 'command-failed'
  | 'cluster'
  | 'plan-invalid'
  | 'plan-stale'
  | 'git'
  | 'interrupted'
  | 'internal';

/** A position in a file, counted from 1. */
export interface Place {
  readonly file: string;
  readonly line?: number;
  readonly column?: number;
}

/** A place as `file:line:column`, which editors and terminals can open. */
export function formatPlace({ file, line, column }: Place): string {
  return [file, line, line === undefined ? undefined : column].filter((part) => part !== undefined).join(':');
}

/** A place as `file:line`, for use inside a sentence. */
export function formatLine(place: Place): string {
  return formatPlace({ ...place, column: undefined });
}

/** An expected failure: the message has the place and the cause, the hint has the next step. */
export class WorldlockError extends Error {
  override readonly name = 'WorldlockError';
  readonly code: ErrorCode;
  readonly hint: string;
  readonly place: Place | undefined;

  constructor(code: ErrorCode, message: string, details: { hint: string; place?: Place; cause?: unknown }) {
    super(message, { cause: details.cause });
    this.code = code;
    this.hint = details.hint;
    this.place = details.place;
  }
}

/** An error whose message starts with the place it is about. */
export function errorAt(code: ErrorCode, place: Place, message: string, hint: string): WorldlockError {
  return new WorldlockError(code, `${formatPlace(place)}: ${message}`, { hint, place });
}

/** Whether a thrown value carries one of these codes, be it ours or the system's. */
export function hasCode(error: unknown, ...codes: readonly string[]): boolean {
  return error instanceof Error && 'code' in error && codes.includes(String(error.code));
}

/** The message of any thrown value. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Stands for the home of a user who has none, as in `docker run --user`. Nothing is in it, and nothing can be made there. */
export const NO_HOME = '/dev/null/no-home';

/** The error for such a user, when something has to be written there. */
export function noHome(): WorldlockError {
  return new WorldlockError('usage', 'this user has no home folder, where the store and the worlds go by default', {
    hint: 'set HOME, or name other folders with WORLDLOCK_HOME and --prefix',
  });
}

const PROCESS_LIMITS = {
  EMFILE: 'the limit on open files (`ulimit -n`) is too low',
  ENFILE: "the system's limit on open files is reached",
  EAGAIN: 'the limit on processes (`ulimit -u`) is too low',
  EFBIG: 'a file is larger than `ulimit -f` or its filesystem allows',
  ENOMEM: 'the limit on memory (`ulimit -v`) is too low',
};

/** The next step for one who has met a limit that the system sets. */
const RAISE_LIMIT = 'raise that limit, or apply from a host that has a higher one';

/** Gives any thrown value a code and a hint. Only what nobody expected becomes `internal`. */
export function toWorldlockError(cause: unknown): WorldlockError {
  if (cause instanceof WorldlockError) return cause;
  if (cause instanceof Error && cause.name === 'AbortError') {
    return new WorldlockError('interrupted', 'interrupted', { hint: 'run the command again to go on', cause });
  }
  const limit = Object.entries(PROCESS_LIMITS).find(([code]) => hasCode(cause, code))?.[1];
  if (limit) return new WorldlockError('limit-exceeded', `${limit}: ${messageOf(cause)}`, { hint: RAISE_LIMIT, cause });
  if (!(cause instanceof Error && 'syscall' in cause)) {
    return new WorldlockError('internal', messageOf(cause), {
      hint: 'this is a bug in worldlock; please report it with this output',
      cause,
    });
  }
  const path = 'path' in cause ? ` at ${String(cause.path)}` : '';
  if (path.startsWith(` at ${NO_HOME}`)) return noHome();
  if (hasCode(cause, 'ENOSPC', 'EDQUOT')) {
    return new WorldlockError('no-space', `the disk or your quota is full${path}`, {
      hint: 'free some space, for example with `worldlock gc`, and run the command again',
      cause,
    });
  }
  if (hasCode(cause, 'EACCES', 'EPERM', 'EROFS')) {
    const why = hasCode(cause, 'EROFS') ? 'the filesystem is read-only' : 'permission denied';
    return new WorldlockError('permission-denied', `${why}${path}`, {
      hint: 'check who owns it, or choose other folders with --prefix and WORLDLOCK_HOME',
      cause,
    });
  }
  if (hasCode(cause, 'EISDIR') && 'dest' in cause)
    return new WorldlockError('filesystem', `${String(cause.dest)} is a folder, where a file is needed`, {
      hint: 'name a file',
      cause,
    });
  return new WorldlockError('filesystem', cause.message, {
    hint: 'check that path and its disk, then run the command again',
    cause,
  });
}

/** The codes of a source that cannot be reached, or does not give what it is asked for. */
export const SOURCE_FAILURES = [
  'source-unavailable',
  'source-invalid',
  'not-found',
  'unauthorized',
  'offline',
] as const;
