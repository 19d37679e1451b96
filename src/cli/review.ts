import type { Command } from 'commander';
import type { WorldlockEvent } from '../model/events.js';
import type { ApplyResult, PlanResult } from '../model/results.js';
import type { ApplyOptions } from '../operations/machine/apply.js';
import { review } from '../operations/machine/review.js';
import { applyText, planText } from '../report/plan-text.js';
import { perform, wantsColour } from './perform.js';

/** Given by the launcher. Ink is a module with top-level await, which a script cannot hold. */
declare const importBeside: (name: string) => Promise<unknown>;

type Outcome = PlanResult | ApplyResult;

/** Runs `review`: in the terminal UI where there is a terminal and something to decide, and else as `plan`. */
export function performReview(command: Command): Promise<void> {
  let wasShown = false;
  return perform(command, {
    async run(options: ApplyOptions & { json?: boolean }): Promise<Outcome> {
      const { plan, approve } = await review(options);
      if (plan.changes.length === 0) return plan;
      if (!process.stdin.isTTY || !process.stdout.isTTY || process.env.TERM === 'dumb' || options.json) return plan;
      wasShown = true;
      const { showReview } = (await importBeside('review.js')) as typeof import('../tui/show-review.js');
      const said: WorldlockEvent[] = [];
      try {
        return (
          (await showReview({ plan, approve, said, colour: wantsColour(process.stdout), signal: options.signal })) ??
          plan
        );
      } finally {
        for (const event of said) options.onEvent?.(event);
      }
    },
    text(result, userHome) {
      if ('skipped' in result) return applyText(result, userHome);
      if (wasShown) return ['Nothing was changed.'];
      const how =
        result.changes.length > 0
          ? ['There is no terminal to review in. To apply this plan, run `worldlock apply`.']
          : [];
      return [...planText(result, userHome), ...how];
    },
  });
}
