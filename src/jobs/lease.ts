/** A job's hold on its worlds: while it lasts, nothing changes them. */

import type { Claim, ClaimRequest } from '../disk/claims/claims.js';
import { claim } from '../disk/claims/claims.js';
import { isUnwritable } from '../disk/files.js';
import { hasCode, messageOf } from '../model/errors.js';
import type { Host } from '../model/host.js';
import type { RootState } from '../reconcile/state/root-state.js';
import type { Session } from '../session/session.js';

const LONGEST_COMMAND = 80;

function jobName({ variables }: Host, command: readonly string[]): string {
  // Arguments may hold secrets, and everyone who shares the root can read a lease.
  const words = command.slice(0, 2).filter((word, index) => index === 0 || /^[\w./][\w./-]*$/.test(word));
  const slurm = variables.SLURM_JOB_ID ? `Slurm job ${variables.SLURM_JOB_ID}` : 'the job';
  return `${slurm} \`${words.join(' ').slice(0, LONGEST_COMMAND)}\`${variables.USER ? ` of ${variables.USER}` : ''}`;
}

/** Takes a lease on the store and on some roots. */
export async function takeLease(
  session: Session,
  rootStates: readonly RootState[],
  command: readonly string[],
): Promise<Claim[]> {
  const purpose = jobName(session.host, command);
  const held: Claim[] = [];
  /** Says whether any of the claims on one thing could be written. */
  const take = async (requests: readonly ClaimRequest[]): Promise<boolean> => {
    const before = held.length;
    for (const request of requests) {
      try {
        held.push(await claim(session, { ...request, mode: 'shared', isJob: true, isOptional: false }));
      } catch (error) {
        if (isUnwritable(error)) continue;
        for (const one of held) one.release();
        throw error;
      }
    }
    return held.length > before;
  };
  // A job reads nothing from the store, so it loses nothing when that is not its to write.
  await take([session.store.claimRequest('shared', purpose)]);
  for (const rootState of rootStates) {
    if (await take(rootState.claimRequests(purpose))) rootState.showRecords();
    else
      session.emit({
        type: 'warning',
        message: `you cannot write to ${rootState.folder}, so this job holds no lease on ${rootState.root}`,
      });
  }
  return held;
}

/** Warns when a lease is lost, as it is by a job that was suspended for long. The function ends that, and says if it held. */
export function guardLease({ emit }: Session, lease: readonly Claim[]): () => boolean {
  let isHeld = true;
  const check = (): void => {
    try {
      if (isHeld) for (const one of lease) one.assertHeld();
    } catch (error) {
      if (!hasCode(error, 'busy')) return;
      isHeld = false;
      emit({ type: 'warning', message: `${messageOf(error)}, so the worlds may have changed under this job` });
    }
  };
  const timer = setInterval(check, 10_000).unref();
  return () => {
    clearInterval(timer);
    check();
    return isHeld;
  };
}
