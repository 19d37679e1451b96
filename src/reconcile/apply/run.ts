import type { Session } from '../../session/session.js';
import type { Observer } from '../observe/observe.js';
import type { Policy } from '../plan/plan.js';
import type { Target } from '../state/target.js';

/** What one run of the reconciler works with. */
export interface Run {
  readonly session: Session;
  readonly target: Target;
  readonly observer: Observer;
  readonly policy: Policy;
}
