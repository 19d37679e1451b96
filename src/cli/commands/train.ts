import { hostname } from 'node:os';
import { type Command, Option } from 'commander';
import type { NodeReport, WatchRound } from '../../model/results.js';
import { listOf } from '../../model/words.js';
import type { NodeTask } from '../../operations/train/cluster.js';
import type { EnvOptions } from '../../operations/train/env.js';
import type { RunOptions } from '../../operations/train/run.js';
import type { WatchOptions } from '../../operations/train/watch.js';
import { driftWords } from '../../reconcile/describe/brief.js';
import { SHELLS, shellScript } from '../../report/shell.js';
import { render } from '../../report/style.js';
import { addCommand } from '../help.js';
import { EXIT, jsonText, perform } from '../perform.js';

const group = 'Train on it:';
const BEAT_MS = 5000;

function roundLine({ time, event, commit, changes, packages, error, fingerprint }: WatchRound): string {
  const words = [
    time,
    event,
    commit?.slice(0, 8),
    listOf([...changes.map((one) => `${one.action} ${one.title ?? one.package}`), ...packages.map(driftWords)]),
    error && `${error.message.replaceAll('\n', '; ')} (${error.hint})`,
    fingerprint && `fingerprint ${fingerprint}`,
  ];
  return render([words.filter((word) => word).join('  ')], false);
}

/** Adds the commands for jobs and nodes. */
export function addClusterCommands(program: Command): void {
  addCommand(program, 'run', {
    group,
    summary: 'run a job while nothing may change under it',
    description:
      "Check this machine against the lock, then run a command with the engines' variables and WORLDLOCK_FINGERPRINT set. Until it ends, apply, rollback and gc refuse or wait. Its exit code is passed on.",
    examples: [
      'run -- python train.py --seed 1',
      'run --record runs/17/worlds.json -- python train.py',
      'run --at runs/17/worlds.json -- python eval.py',
    ],
  })
    .argument('<command...>', 'the program and its arguments, after --')
    .option('--engine <label>', 'the entry that gets a variable which several need')
    .option('--strict', 'count customisations as drift')
    .option('--deep', 'hash every file first')
    .option('--allow-drift', 'run even if this machine does not match the lock, as after a rollback')
    .option('--record <file>', 'write down all that it takes to have these worlds again')
    .option(
      '--at <state>',
      'run on an earlier lock, in a place of its own: its fingerprint, a git revision, or a record',
    )
    .action((words: string[], _, command: Command) =>
      perform(command, {
        async run(options: RunOptions) {
          const descriptors = (await import('../../jobs/descriptors.js')).inheritedDescriptors();
          const { run } = await import('../../operations/train/run.js');
          const { relayingSignals } = await import('../../jobs/signals.js');
          return relayingSignals(words, (onStart) => run({ ...options, command: words, descriptors, onStart }));
        },
        exitCode: (result) => result.exitCode,
      }),
    );

  addCommand(program, 'env', {
    group,
    summary: "print run's variables, for a shell to evaluate",
    description:
      'Print the variables that `run` gives a job, as commands for your shell. Unlike `run`, it holds no lease, so `apply` may change the worlds under what you start.',
    examples: ['env --shell fish | source', 'env --json'],
  })
    .addHelpText('after', '  eval "$(worldlock env)"')
    .addOption(
      new Option('--shell <shell>', 'whose syntax to print (default: sh; on Windows, powershell)').choices(
        Object.keys(SHELLS),
      ),
    )
    .option('--engine <label>', 'the entry that gets a variable which several need')
    .action((_, command: Command) =>
      perform(command, {
        run: async (options: EnvOptions & { shell?: keyof typeof SHELLS }) =>
          (await import('../../operations/train/env.js')).env(options),
        script: (variables, { shell }) =>
          shellScript(shell ?? (process.platform === 'win32' ? 'powershell' : 'sh'), variables),
      }),
    );

  addCommand(program, 'watch', {
    group,
    summary: 'follow a git branch, apply its lock and heal drift',
    description:
      'Run in a clone, which is only read. Each round fetches the branch and applies its lock. After a bad commit the last good one stays applied. With --json, each line of the log is a JSON object.',
    examples: [
      'watch --branch main --interval 300',
      'watch --report-only --json --metrics /var/lib/node_exporter/worldlock.prom',
    ],
  })
    .option('--branch <name>', 'the branch (default: the one that this clone is on)')
    .option('--remote <name|url>', 'where to fetch it (default: origin)')
    .option('--interval <seconds>', 'the time between rounds (default: 60)', Number)
    .option('--report-only', 'change nothing, and only report drift')
    .option('--strict', 'count customisations as drift')
    .option('--take-over', 'replace packages that another environment holds at another version')
    .option('--metrics <file>', 'write Prometheus metrics to this file')
    .option('--once', 'end after one round, with its outcome as the exit code')
    .action((_, command: Command) =>
      perform(command, {
        async run(options: WatchOptions & { json?: boolean }) {
          const log = (entry: object): void => void process.stdout.write(`${jsonText(entry, 0)}\n`);
          const asJson: WatchOptions = {
            onRound: log,
            onEvent: (event) =>
              event.type !== 'progress' &&
              log({ time: new Date().toISOString(), event: event.type, message: event.message }),
          };
          const logging: WatchOptions = options.json
            ? asJson
            : { onRound: (round) => void process.stdout.write(roundLine(round)) };
          return (await import('../../operations/train/watch.js')).watch({ ...options, ...logging });
        },
        exitCode: (round, { once }) =>
          once && round?.event === 'failed'
            ? EXIT.error
            : once && round?.event === 'drift'
              ? EXIT.differences
              : EXIT.success,
      }),
    );

  program.command('__node <task>', { hidden: true }).action((encoded: string, _, command: Command) =>
    perform(command, {
      async run({ signal }) {
        const [{ nodeReport }, { encodeMessage }] = await Promise.all([
          import('../../operations/train/cluster.js'),
          import('../../slurm/messages.js'),
        ]);
        const {
          SLURMD_NODENAME: node = hostname(),
          SLURM_STEP_NODELIST,
          SLURM_JOB_NODELIST,
          SLURM_NODELIST,
        } = process.env;
        const hostlist = SLURM_STEP_NODELIST ?? SLURM_JOB_NODELIST ?? SLURM_NODELIST ?? '';
        const say = (report?: NodeReport): void => void process.stdout.write(encodeMessage(node, { hostlist, report }));
        say();
        const beat = setInterval(say, Math.min(BEAT_MS, (Number(process.env.WORLDLOCK_STALE_AFTER) || Infinity) * 200));
        const report = await nodeReport(
          node,
          JSON.parse(Buffer.from(encoded, 'base64').toString()) as NodeTask,
          signal,
        );
        clearInterval(beat);
        // A task that Slurm stopped, because of another node, has found nothing out about this one.
        if (report.error?.code !== 'interrupted') say(report);
      },
    }),
  );
}
