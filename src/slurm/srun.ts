/** Runs one task on each node through srun, and gathers what they report. */

import { execFile, spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { hasCode, messageOf, WorldlockError } from '../model/errors.js';
import type { Context } from '../model/host.js';
import type { NodeReport } from '../model/results.js';
import { secondsSetting } from '../model/settings.js';
import { count, quote } from '../model/words.js';
import { compareNodes, expandHostlist, foldHostlist } from './hostlist.js';
import { messageReader } from './messages.js';

/** Splits options as a shell would, with quotes and backslashes, but expands nothing. */
export function splitWords(text: string): string[] {
  const words = text.match(/(?:[^\s'"\\]|\\.|'[^']*'|"(?:[^"\\]|\\.)*")+|\S/gs) ?? [];
  if (words.some((word) => /^['"\\]$/.test(word)))
    throw new WorldlockError('usage', `${quote(text)} has a quote that is not closed`, {
      hint: 'write the options as you would for srun',
    });
  return words.map((word) =>
    word.replace(
      /\\(.)|'([^']*)'|"((?:[^"\\]|\\.)*)"/gs,
      (_, escaped, single, double) => escaped ?? single ?? double.replace(/\\(["\\])/g, '$1'),
    ),
  );
}

/** What one job step gave. */
interface Step {
  /** Every node that is known to have been part of it. */
  readonly nodes: Set<string>;
  readonly reports: Map<string, NodeReport>;
  /** The nodes whose task began. */
  readonly begun: Set<string>;
  /** The nodes on which Slurm could not start the task, or that it lost. */
  readonly unreachable: Set<string>;
  /** What srun and the tasks wrote to stderr. */
  readonly said: string[];
}

/** These come last, so that they win: one task a node, and none ends because another has. */
const ALWAYS = ['--ntasks-per-node=1', '--kill-on-bad-exit=0', '--wait=0', '--no-kill'];
/** An allocation's own task counts and bindings, which srun would take for ours. */
const OF_THE_JOB = /^SLURM_(?:NTASKS\w*|NPROCS|TASKS_PER_NODE|DISTRIBUTION|CPU_BIND\w*|MEM_BIND\w*)$/;
const MOST_SAID = 200;
const MOST_STEPS = 3;

function runStep({ host, emit, signal }: Context, args: readonly string[]): Promise<Step> {
  const step: Step = { nodes: new Set(), reports: new Map(), begun: new Set(), unreachable: new Set(), said: [] };
  const patienceMs = secondsSetting(host, 'WORLDLOCK_STALE_AFTER', 90) * 1000;
  const read = messageReader();
  const hostlists = new Set<string>();
  return new Promise((done, fail) => {
    const env = Object.fromEntries(Object.entries(host.variables).filter(([name]) => !OF_THE_JOB.test(name)));
    // Inside an allocation, other steps may hold every processor, and this one would wait for them.
    const srun = spawn('srun', env.SLURM_JOB_ID ? ['--overlap', ...args] : args, {
      cwd: host.cwd,
      env,
      stdio: ['ignore', 'pipe', 'pipe'],
    });
    const stop = (): void => void srun.kill('SIGTERM');
    // Tasks that work say so every few seconds. A job may wait in the queue for any time, so this starts with the first word.
    let silence: NodeJS.Timeout | undefined;
    signal.addEventListener('abort', stop);
    createInterface({ input: srun.stdout }).on('line', (line) => {
      const message = read(line);
      if (!message) return;
      clearTimeout(silence);
      silence = setTimeout(stop, patienceMs);
      if (!hostlists.has(message.hostlist)) for (const node of expandHostlist(message.hostlist)) step.nodes.add(node);
      hostlists.add(message.hostlist);
      step.nodes.add(message.node);
      step.begun.add(message.node);
      if (!message.report) return;
      step.reports.set(message.node, message.report);
      if (step.reports.size % Math.ceil(step.nodes.size / 10) === 0)
        emit({ type: 'note', message: `${step.reports.size} of ${count(step.nodes.size, 'node')} have answered` });
    });
    createInterface({ input: srun.stderr }).on('line', (line) => {
      const lost = /launch .* failed on node ([^\s:]+)|Node failure on (\S+)/i.exec(line);
      for (const node of expandHostlist(lost?.[1] ?? lost?.[2] ?? '')) step.unreachable.add(node);
      if (/^srun: (?:job \d+ |Requested|Required)/i.test(line)) emit({ type: 'note', message: line });
      else if (step.said.length < MOST_SAID && line.trim() !== '') step.said.push(line);
    });
    srun.on('error', (cause) =>
      fail(
        new WorldlockError(
          'cluster',
          `cannot start srun: ${hasCode(cause, 'ENOENT') ? 'it is not on PATH' : messageOf(cause)}`,
          { hint: 'run this on a host that can submit to Slurm', cause },
        ),
      ),
    );
    srun.on('close', () => {
      clearTimeout(silence);
      signal.removeEventListener('abort', stop);
      if (signal.aborted) fail(signal.reason);
      else done(step);
    });
  });
}

/** The nodes of the job that srun's errors name. When a launch fails at once, no task has had the time to list them. */
function nodesOfJob({ host, signal }: Context, said: readonly string[]): Promise<string[]> {
  const job = /launch for (?:StepId=)?(\d+)\./i.exec(said.join('\n'))?.[1];
  if (job === undefined) return Promise.resolve([]);
  // The job's NodeList, which squeue prints too, shrinks as nodes are released. The lines on its resources do not.
  const nodesIn = (text: string): string[] =>
    [...text.matchAll(/^ +Nodes=(\S+) CPU_IDs=/gm)].flatMap(([, list = '']) => expandHostlist(list));
  return new Promise((done) =>
    execFile('scontrol', ['--details', 'show', 'job', job], { env: host.variables, signal }, (error, text) =>
      done(error ? [] : nodesIn(text)),
    ),
  );
}

/** A report with nothing in it. */
export function blankReport(node: string, state: NodeReport['state']): NodeReport {
  return {
    node,
    state,
    fingerprint: null,
    customisation: null,
    changes: [],
    downloadBytes: 0,
    packages: [],
    warnings: [],
    error: null,
  };
}

/** A report for every node that Slurm allocates. Slurm ends a whole step when one launch fails, so the rest get another. */
export async function onEachNode(
  context: Context,
  options: readonly string[],
  task: readonly string[],
): Promise<NodeReport[]> {
  const all = await runStep(context, [...options, ...ALWAYS, ...task]);
  if (all.nodes.size === 0) for (const node of await nodesOfJob(context, all.said)) all.nodes.add(node);
  for (let steps = 1, last = all; steps < MOST_STEPS && last.unreachable.size > 0; steps++) {
    const rest = [...all.nodes].filter((node) => !all.reports.has(node) && !all.unreachable.has(node));
    if (rest.length === 0) break;
    const chosen = [`--nodelist=${foldHostlist(rest)}`, `--nodes=${rest.length}`, `--ntasks=${rest.length}`];
    last = await runStep(context, [...options, ...chosen, ...ALWAYS, ...task]);
    for (const [node, report] of last.reports) all.reports.set(node, report);
    for (const node of last.begun) all.begun.add(node);
    for (const node of last.unreachable) all.unreachable.add(node);
    all.said.push(...last.said);
  }
  if (all.nodes.size === 0) {
    throw new WorldlockError('cluster', ['no node answered', ...all.said.slice(0, 6)].join('\n'), {
      hint: 'check the srun options, and that the nodes see Node, worldlock and this folder at the same paths as this host',
    });
  }
  const nodes = new Set([...all.nodes, ...all.unreachable]);
  const wordsOf = (line: string): string[] => line.split(/[\s:,]+/);
  // The cause is often in a line that names no node, such as that a program is missing.
  const general = [...new Set(all.said.filter((line) => !wordsOf(line).some((word) => nodes.has(word))))].slice(0, 3);
  return [...nodes].sort(compareNodes).map((node) => {
    const about = all.said.find((line) => wordsOf(line).includes(node));
    const error = {
      code: 'cluster',
      message: about ?? (all.begun.has(node) ? 'it began, and stopped before it was done' : 'it never answered'),
      hint: `look at \`scontrol show node ${node}\``,
    };
    return all.reports.get(node) ?? { ...blankReport(node, 'silent'), warnings: general, error };
  });
}
