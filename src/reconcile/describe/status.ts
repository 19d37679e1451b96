import { join } from 'node:path';
import { defined } from '../../collections/order.js';
import type { LockState, PackageState, PackageStatus, StatusResult } from '../../model/results.js';
import { type Customisation, customisationDigest } from '../observe/customisation.js';
import type { RootPlan } from '../plan/plan.js';
import { actionOf, keyOfStep, type Step, shownSteps } from '../plan/step.js';
import type { Target, Wanted } from '../state/target.js';
import { slotOf } from '../state/target.js';
import { unmanagedIn } from './plan.js';
import { providedStatus } from './provided.js';
import { whyChange, whyRemove } from './reasons.js';

function stateOf(step: Step | undefined): PackageState {
  if (!step) return 'ok';
  if (step.kind === 'remove') return 'extra';
  if (!step.outgoing && !step.displaced) return 'missing';
  if (step.kind !== 'change') return 'unmanaged';
  if (actionOf(step) !== 'repair') return 'outdated';
  return step.outgoing?.survey.drift.length === 0 ? 'customised' : 'modified';
}

function statusOf(
  target: Target,
  root: string,
  label: string,
  subject: Pick<Wanted, 'engine' | 'engineVersion' | 'name' | 'title' | 'version' | 'commit' | 'path'>,
  step: Step | undefined,
  customisations: readonly Customisation[],
): PackageStatus {
  const { engine, engineVersion, name, version } = subject;
  const state = stateOf(step);
  // A folder that is not the one of its receipt says for itself what it is.
  const isThere = !step || step.outgoing !== undefined;
  const reason =
    step?.kind === 'remove'
      ? whyRemove(target, step)
      : step?.kind === 'change' && state === 'outdated'
        ? whyChange(target, step)
        : undefined;
  return {
    engine,
    engineVersion,
    name,
    version,
    path: join(root, subject.path),
    state,
    label,
    title: subject.title ?? null,
    provided: false,
    root,
    ...defined({
      commit: subject.commit,
      installedCommit: isThere ? (step?.previous ?? subject).commit : undefined,
      reason,
    }),
    installedVersion: isThere ? (step?.previous?.version ?? version) : (step.displaced?.version ?? null),
    installedEngineVersion: state === 'missing' ? null : (step?.previous?.engineVersion ?? engineVersion),
    drift: step?.outgoing?.kind === 'managed' ? step.outgoing.survey.drift : [],
    customised: customisations.map(({ path }) => path),
  };
}

/** The public form of how a machine compares with its lock. */
export function describeStatus(
  target: Target,
  plans: readonly RootPlan[],
  lock: LockState,
  deep: boolean,
): StatusResult {
  const steps = plans.flatMap((plan) => plan.steps);
  const stepAt = new Map(steps.map((step) => [keyOfStep(step), step]));
  const locked = target.packages.map((wanted) => {
    const step = stepAt.get(join(wanted.root, slotOf(wanted)));
    const folder =
      step?.outgoing ?? plans.find(({ state }) => state.root === wanted.root)?.state.folders.get(slotOf(wanted));
    return { wanted, step, customisations: folder && 'survey' in folder ? folder.customisations : [] };
  });
  const shown = new Set(shownSteps(steps));
  const extra = [...shown].flatMap((step) =>
    step.kind === 'remove'
      ? [statusOf(target, step.root, step.previous.owners[0]?.label ?? '', step.previous, step, [])]
      : [],
  );
  const provided = providedStatus(target, plans);
  const interrupted = plans.some((plan) => plan.state.interrupted);
  const customisation = customisationDigest(locked);
  const matches = steps.length === 0 && provided.every(({ state }) => state === 'ok') && !interrupted;
  return {
    inSync: matches && lock === 'current',
    fingerprint: target.fingerprint,
    installedFingerprint: matches ? target.fingerprint : null,
    ...(customisation && { customisation }),
    environment: target.owner.name,
    platform: target.platform,
    lock,
    deep,
    interrupted,
    packages: [
      ...locked
        .filter(({ wanted, step }) => (step ? shown.has(step) : wanted.copyOf === undefined))
        .map(({ wanted, step, customisations }) =>
          statusOf(target, wanted.root, wanted.label, wanted, step, customisations),
        ),
      ...provided,
      ...extra,
    ],
    unmanaged: unmanagedIn(target, plans),
  };
}
