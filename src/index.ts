/** worldlock as a library: each command is a function that returns what `--json` prints. */
export { type ErrorCode, type Place, WorldlockError } from './model/errors.js';
export type { ProgressEvent, WorldlockEvent } from './model/events.js';
export type { Platform } from './model/platform.js';
export type * from './model/results.js';
export { type ApplyOptions, apply } from './operations/apply.js';
export { type GcOptions, gc } from './operations/gc.js';
export { history, type RollbackOptions, rollback } from './operations/history.js';
export { type LocateOptions, locate } from './operations/locate.js';
export { type LockOptions, lock, type UpdateOptions, update } from './operations/lock.js';
export { type MirrorOptions, mirror } from './operations/mirror.js';
export type { CommonOptions } from './operations/options.js';
export { type PlanOptions, plan } from './operations/plan.js';
export { type PublishOptions, publish } from './operations/publish.js';
export { type SearchOptions, search } from './operations/search.js';
export { type StatusOptions, status } from './operations/status.js';
export { type TreeOptions, tree } from './operations/tree.js';
export { type ValidateOptions, validate } from './operations/validate.js';
