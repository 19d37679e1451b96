import { fingerprintOfParts } from '../../lock/lock.js';
import type { ApplyResult } from '../../model/results.js';
import { UNVERSIONED } from '../../model/version.js';
import { converge } from '../../reconcile/apply/converge.js';
import { describeApplied } from '../../reconcile/describe/plan.js';
import { policyOf } from '../../reconcile/plan/plan.js';
import type { Target } from '../../reconcile/state/target.js';
import { ownerOf, sitesNow } from '../machine/history.js';
import { operate } from '../operation.js';
import type { CommonOptions } from '../options.js';

/** Removes what an environment has put on this machine. Users' files are kept, and nothing in the repository is edited. */
export function uninstall(options: CommonOptions = {}): Promise<ApplyResult> {
  return operate({ ...options, offline: true }, async (session) => {
    const engines = sitesNow(session).map((site) => ({ ...site, version: UNVERSIONED }));
    const state = {
      owner: ownerOf(session),
      prefix: session.prefix,
      platform: session.platform,
      fingerprint: fingerprintOfParts([], []),
      engines,
      packages: [],
    };
    const target: Target = { ...state, fetchRequests: new Map(), asked: new Set(), provided: [] };
    const result = await converge(session, target, { command: 'uninstall', policy: policyOf({}) }, describeApplied);
    return { ...result, changes: result.changes.map((change) => ({ ...change, reason: 'asked for' })) };
  });
}
