// Runs a composite action's steps as a runner does, and a repository with a loopback GitHub for it to work on.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { parse } from 'yaml';
import { commit, git } from './git.ts';
import { startGitHub, TOKEN } from './github.ts';
import { world } from './holo.ts';
import { COMMAND, launch, REPOSITORY, setUp } from './lab.ts';

/** The pairs in a file of outputs or variables. */
function pairsIn(file) {
  const pairs = fs.readFileSync(file, 'utf8').matchAll(/^([\w-]+)(?:=(.*)|<<(.+)\r?\n([\s\S]*?)\r?\n\3)$/gm);
  return Object.fromEntries([...pairs].map(([, name, short, , long]) => [name, short ?? long]));
}

async function runSteps(actionPath, given, { cwd, env, temp }) {
  const action = parse(fs.readFileSync(join(actionPath, 'action.yml'), 'utf8'));
  const values = { 'github.token': TOKEN };
  const evaluate = (text) => String(text).replace(/\$\{\{ (\S+) \}\}/g, (_, name) => values[name] ?? '');
  for (const name of Object.keys(given)) assert.ok(action.inputs[name], `there is no input ${name}`);
  for (const [name, input] of Object.entries(action.inputs))
    values[`inputs.${name}`] = given[name] ?? evaluate(input.default ?? '');
  const files = Object.fromEntries(
    ['OUTPUT', 'ENV', 'PATH', 'STEP_SUMMARY'].map((name) => [`GITHUB_${name}`, join(temp, name)]),
  );
  for (const file of Object.values(files)) fs.writeFileSync(file, '');
  let [code, log] = [0, ''];
  for (const step of action.runs.steps) {
    const [, left, right] = /^(\S+) == '(.*)'$/.exec(step.if ?? '') ?? [];
    if (code !== 0 || (step.if && values[left] !== right)) continue;
    assert.doesNotMatch(step.run, /\$\{\{/);
    const own = Object.fromEntries(Object.entries(step.env ?? {}).map(([name, text]) => [name, evaluate(text)]));
    const all = { ...env, ...files, ...own, GITHUB_ACTION_PATH: actionPath };
    const result = await launch('bash', ['--noprofile', '--norc', '-eo', 'pipefail', '-c', step.run], { cwd, env: all })
      .done;
    [code, log] = [result.code, log + result.stdout + result.stderr];
    for (const [name, value] of Object.entries(pairsIn(files.GITHUB_OUTPUT)))
      values[`steps.${step.id}.outputs.${name}`] = value;
  }
  const outputs = Object.fromEntries(
    Object.entries(action.outputs).map(([name, { value }]) => [name, evaluate(value)]),
  );
  const [summary, path] = [files.GITHUB_STEP_SUMMARY, files.GITHUB_PATH].map((file) => fs.readFileSync(file, 'utf8'));
  return { code, log, outputs, summary, path: path.trim(), exported: pairsIn(files.GITHUB_ENV) };
}

/** A pushed repository that locks Pier 1.0.0. `action` is where the Action is; without it, the built command is used. */
export async function onGitHub(t, { action, variables = {} } = {}) {
  const { lab, pc } = setUp(t);
  const hub = await startGitHub(t);
  hub.bare = join(lab.top, 'origin.git');
  git(lab.top, 'init', '-q', '--bare', '-b', 'main', hub.bare);
  git(hub.bare, 'config', 'uploadpack.allowAnySHA1InWant', 'true');
  const push = async (branch, { locks = true } = {}) => {
    if (locks) await lab.machine('author').ok('lock');
    const sha = commit(lab.repo);
    git(lab.repo, 'push', '-qf', hub.bare, `HEAD:refs/heads/${branch}`);
    return sha;
  };
  lab.offer(world('Pier'));
  lab.wants({ Pier: '^1' });
  const base = await push('main');
  const act = async (inputs, { branch = 'main', fork = false, expect = 0, more = {}, event } = {}) => {
    const temp = fs.mkdtempSync(join(lab.top, 'run-'));
    const cwd = join(temp, 'workspace');
    git(temp, 'clone', '-q', '--depth=1', '--branch', branch, pathToFileURL(hub.bare).href, cwd);
    const sha = git(cwd, 'rev-parse', 'HEAD');
    const head = { sha, repo: { full_name: fork ? 'other/worlds' : 'lab/worlds' } };
    fs.writeFileSync(
      join(temp, 'event.json'),
      JSON.stringify(event ?? (branch === 'main' ? {} : { pull_request: { number: 7, base: { sha: base }, head } })),
    );
    const { WORLDLOCK_PREFIX: prefix, ...machine } = pc.variables;
    const context = {
      GITHUB_API_URL: hub.api,
      GITHUB_SERVER_URL: hub.url.slice(0, -1),
      GITHUB_REPOSITORY: 'lab/worlds',
      GITHUB_RUN_ID: '1',
      GITHUB_SHA: sha,
    };
    const places = {
      GITHUB_WORKSPACE: cwd,
      GITHUB_EVENT_PATH: join(temp, 'event.json'),
      RUNNER_TEMP: temp,
      RUNNER_TOOL_CACHE: join(lab.top, 'tools'),
    };
    const env = { ...machine, ...context, ...places, ...variables, ...more };
    const result = await runSteps(
      action ?? REPOSITORY,
      { prefix, ...(!action && { worldlock: COMMAND }), ...inputs },
      { cwd, env, temp },
    );
    assert.equal(result.code, expect, result.log);
    assert.notEqual(result.summary, '', result.log);
    return { ...result, sha };
  };
  return { lab, pc, hub, push, act, base };
}
