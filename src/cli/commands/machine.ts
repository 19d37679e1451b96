import { type Command, Option } from 'commander';
import type { ApplyOptions } from '../../operations/machine/apply.js';
import type { PlanOptions } from '../../operations/machine/plan.js';
import type { StatusOptions } from '../../operations/machine/status.js';
import type { CommonOptions } from '../../operations/options.js';
import type { OnCluster } from '../../operations/train/cluster.js';
import { clusterFailure, clusterText } from '../../report/cluster-text.js';
import { historyText } from '../../report/history-text.js';
import { planMarkdown } from '../../report/markdown/plan.js';
import { applyText, planText } from '../../report/plan-text.js';
import { statusText } from '../../report/status-text.js';
import { ALL_ENVS, AT, addCommand, parseCount } from '../help.js';
import { EXIT, perform } from '../perform.js';

const group = 'Make this machine match:';
const ALLOW_EMPTY = 'apply a lock with no packages, which removes all that it installed';
/** What `--deep` does. */
export const DEEP = 'hash every file, instead of trusting sizes and times';

/** The option of the commands that jobs stand in the way of. */
export const WAIT = ['--wait [seconds]', 'wait for running jobs to end, instead of refusing', parseCount] as const;

function slurmOption(): Option {
  return new Option('--slurm <srun options>', 'do it on every node that srun allocates with these options');
}

function performOnCluster(command: Command, operation: 'applyOnCluster' | 'statusOnCluster'): Promise<void> {
  return perform(command, {
    run: async (options: OnCluster<ApplyOptions>) =>
      (await import('../../operations/train/cluster.js'))[operation](options),
    text: clusterText,
    failure: clusterFailure,
    exitCode: (result) => (result.inSync ? EXIT.success : EXIT.differences),
  });
}

function withPlanOptions(command: Command): Command {
  return command
    .option('--locked', 'refuse a missing or stale lock, instead of locking first')
    .option('--strict', 'also move customisations to the kept folder')
    .option('--deep', DEEP)
    .option('--take-over', 'replace packages that another environment holds at another version')
    .option(...AT);
}

function addPlanAndApply(program: Command): void {
  const plan = addCommand(program, 'plan', {
    group,
    summary: 'show what apply would do',
    description: 'Show what `apply` would install, change and remove, and what it would download. Changes nothing.',
    examples: ['plan', 'plan --against main --format markdown', 'plan --out plan.json'],
  });
  withPlanOptions(plan)
    .option('--against <ref>', "compare the lock with a git revision's, instead of with this machine")
    .option('--out <file>', 'save the plan, for `apply --plan`')
    .addOption(new Option('--format <format>', 'how to print it').choices(['text', 'markdown']).default('text'))
    .option('--all', 'cut no list short')
    .option('--exit-code', 'exit with 2 when there is something to do')
    .addOption(new Option(...ALL_ENVS).conflicts(['out', 'at']))
    .action((_, command: Command) =>
      perform(command, {
        run: async (options: PlanOptions & { exitCode?: boolean; all?: boolean; format?: string }) =>
          (await import('../../operations/machine/plan.js')).plan(options),
        text: (result, home, { format, all }) =>
          format === 'markdown' ? planMarkdown(result).trimEnd().split('\n') : planText(result, home, all),
        exitCode: ({ changes, interrupted, lock }, { exitCode }) =>
          exitCode && (changes.length > 0 || interrupted || lock !== 'current') ? EXIT.differences : EXIT.success,
      }),
    );

  const review = addCommand(program, 'review', {
    group,
    summary: 'look through the plan, and approve it',
    description:
      'Show the plan in a terminal UI, where you can look inside each change, skip some, and apply the rest. Without a terminal it prints the plan.',
    examples: ['review'],
  });
  withPlanOptions(review)
    .option('--allow-empty', ALLOW_EMPTY)
    .option(...WAIT)
    .action(async (_, command: Command) => (await import('../review.js')).performReview(command));

  const apply = addCommand(program, 'apply', {
    aliases: ['sync', 'install'],
    group,
    summary: 'install, upgrade, repair and remove until the lock holds',
    description:
      'Make this machine match the lock, without asking. Everything is fetched and checked first, and your own files are carried over or kept.',
    examples: [
      'apply',
      'apply --locked --prefix /scratch/worlds',
      'apply --locked --slurm="-N4 -p gpu" --mirror /shared/worlds',
    ],
  });
  withPlanOptions(apply)
    .option('--allow-empty', ALLOW_EMPTY)
    .option('--plan <file>', 'carry out exactly this plan from `plan --out`, or refuse')
    .option(...WAIT)
    .addOption(new Option(...ALL_ENVS).conflicts(['plan', 'at', 'slurm']))
    .addOption(slurmOption().conflicts('plan'))
    .action(({ slurm }: { slurm?: string }, command: Command) =>
      slurm !== undefined
        ? performOnCluster(command, 'applyOnCluster')
        : perform(command, {
            run: async (options: ApplyOptions) => (await import('../../operations/machine/apply.js')).apply(options),
            text: applyText,
          }),
    );
}

/** Adds the commands that look at or change this machine. */
export function addMachineCommands(program: Command): void {
  addPlanAndApply(program);

  addCommand(program, 'status', {
    aliases: ['ls', 'list'],
    group,
    summary: 'show drift and the fingerprint',
    description:
      'Compare this machine with the lock, and exit with 2 when they differ. Machines that are in sync, with the same fingerprint and customisation, run the same worlds.',
    examples: ['status', 'status --deep --strict'],
  })
    .option('--deep', DEEP)
    .option('--strict', 'count customisations as drift')
    .option(...AT)
    .addOption(new Option(...ALL_ENVS).conflicts(['at', 'slurm']))
    .addOption(slurmOption())
    .action(({ slurm }: { slurm?: string }, command: Command) =>
      slurm !== undefined
        ? performOnCluster(command, 'statusOnCluster')
        : perform(command, {
            run: async (options: StatusOptions) => (await import('../../operations/machine/status.js')).status(options),
            text: statusText,
            exitCode: (result) => (result.inSync ? EXIT.success : EXIT.differences),
          }),
    );

  addCommand(program, 'history', {
    group,
    summary: "list this machine's earlier states",
    description: 'List the states that this machine has been in, newest first, with the numbers that `rollback` takes.',
    examples: ['history'],
  }).action((_, command: Command) =>
    perform(command, {
      run: async (options: CommonOptions) => (await import('../../operations/machine/history.js')).history(options),
      text: historyText,
    }),
  );

  addCommand(program, 'rollback', {
    group,
    summary: 'return to an earlier state, without the network',
    description:
      'Return this machine to an earlier state, from the store. The environment file and the lock stay as they are, so the next `apply` moves forward again.',
    examples: ['rollback', 'rollback 3'],
  })
    .option(...WAIT)
    .argument('[n]', 'how many states to go back (default: 1)', parseCount)
    .action((steps: number | undefined, _, command: Command) =>
      perform(command, {
        run: async (options: CommonOptions) =>
          (await import('../../operations/machine/history.js')).rollback({ ...options, steps }),
        text: applyText,
      }),
    );
}
