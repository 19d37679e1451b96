/** A plan that was written down, so that exactly it can be applied later. */

import * as z from 'zod/mini';
import { readSmallFile, writeAtomically } from '../../disk/files.js';
import { digestText } from '../../formats/schema.js';
import type { StoredFormat } from '../../formats/stored.js';
import { decodeStored } from '../../formats/stored.js';
import { decodeText } from '../../formats/text.js';
import type { Lock } from '../../lock/lock.js';
import { errorAt, hasCode } from '../../model/errors.js';
import { sha256 } from '../../model/files/tree.js';
import type { Host } from '../../model/host.js';
import { LIMITS } from '../../model/limits.js';
import { shownPath } from '../../model/location.js';
import { PLATFORMS } from '../../model/platform.js';
import type { PlanResult } from '../../model/results.js';

const basisSchema = z.object({
  environmentFile: z.string(),
  prefix: z.optional(z.string()),
  platform: z.enum(PLATFORMS),
  strict: z.boolean(),
  deep: z.boolean(),
  takeOver: z.boolean(),
  machine: z.string(),
  /** Absent for a plan that was made from a draft of the lock. */
  lock: z.optional(digestText),
  state: digestText,
});

/** What a plan rests on. */
export type Basis = z.infer<typeof basisSchema>;

const SAVED_PLAN: StoredFormat<{ basis: Basis; seal: string }> = {
  format: 1,
  schema: z.object({ basis: basisSchema.check(z.refine(({ lock }) => lock !== undefined)), seal: digestText }),
  remedy: 'make the plan again with `worldlock plan --out`',
};

/** What is applied is worked out again, so this only shows that the changes which someone read were not edited. */
function sealOf({ basis, changes }: { basis?: unknown; changes?: unknown }): string {
  return sha256(JSON.stringify([basis, changes]));
}

/** A digest of all that a lock says. */
export async function lockDigest(lock: Lock): Promise<string> {
  return sha256((await import('../../lock/write.js')).formatLock(lock));
}

/** Writes a plan as its JSON, with what it rests on. */
export function savePlan(file: string, plan: PlanResult, basis: Basis): void {
  const saved = { format: SAVED_PLAN.format, ...plan, basis, seal: sealOf({ ...plan, basis }) };
  writeAtomically(file, `${JSON.stringify(saved, null, 2)}\n`);
}

/** What a saved plan rests on. */
export function readSavedPlan(host: Host, file: string): Basis {
  const shown = shownPath(host, file);
  const bytes = readSmallFile(file, LIMITS.indexBytes, shown);
  if (!bytes) throw errorAt('plan-invalid', { file: shown }, 'there is no such file', SAVED_PLAN.remedy);
  const { text } = decodeText(bytes);
  try {
    const { basis, seal } = decodeStored(SAVED_PLAN, text, shown);
    if (seal === sealOf(JSON.parse(text))) return basis;
  } catch (error) {
    if (!hasCode(error, 'state-invalid') && !(error instanceof RangeError)) throw error;
  }
  throw errorAt(
    'plan-invalid',
    { file: shown },
    'this is not a plan as `worldlock plan --out` wrote it',
    SAVED_PLAN.remedy,
  );
}
