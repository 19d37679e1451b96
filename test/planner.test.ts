// The planner alone, on facts that are written out here. No path in this file exists.
import assert from 'node:assert/strict';
import test from 'node:test';
import { identityKey } from '../src/environment/identity.ts';
import { sha256 } from '../src/model/files/tree.ts';
import { changesRoot, makePlan, policyOf } from '../src/reconcile/plan/plan.ts';
import { actionOf, subjectOf } from '../src/reconcile/plan/step.ts';

const ROOT = '/nowhere/root';
const US = { name: 'lab', file: '/nowhere/lab.yaml' };
const THEM = { name: 'lab', file: '/elsewhere/lab.yaml' };

function installed(name, version, engineVersion = '2.0.0') {
  const tree = sha256(`${name} ${version}`);
  const lists = { executables: [], provides: [], requires: {} };
  return {
    engine: 'sim',
    engineVersion,
    name,
    version,
    path: `${engineVersion}/${name}`,
    tree,
    shipped: tree,
    ...lists,
  };
}
const receipt = (one, ...owners) => ({
  ...one,
  owners: (owners[0] ? owners : [US]).map((who) => ({ ...who, label: 'sim' })),
});
const folder = ({ path, tree }, { kind = 'managed', drift = [], customisations = [] } = {}) => [
  path,
  { kind, path, customisations, survey: { tree: { digest: tree }, intact: [], changed: drift, added: [], drift } },
];

function planned(packages, { receipts = [], folders = receipts.map((one) => folder(one)), ...policy } = {}) {
  const target = {
    owner: US,
    engines: [{ label: 'sim' }],
    packages: packages.map((one) => ({ ...one, label: 'sim', root: ROOT, size: 1 })),
  };
  const facts = { root: ROOT, receipts, folders: new Map(folders), ours: new Set([identityKey(US)]), neighbours: [] };
  const [plan] = makePlan(target, [facts], policyOf(policy));
  return { ...plan, said: plan.steps.map((step) => `${step.kind}: ${actionOf(step)} ${subjectOf(step).name}`) };
}

const [A1, A2, B1] = [installed('A', '1.0.0'), installed('A', '2.0.0'), installed('B', '1.0.0')];

test('install, then nothing, then change, then remove', () => {
  const first = planned([A1, B1]);
  assert.deepEqual(first.said, ['install: install A', 'install: install B']);
  assert.equal(changesRoot(planned([A1, B1], { receipts: first.receipts })), false);
  const second = planned([A2], { receipts: first.receipts });
  assert.deepEqual(second.said, ['change: upgrade A', 'remove: remove B']);
  assert.deepEqual(planned([A1], { receipts: second.receipts }).said, ['change: downgrade A']);
  assert.deepEqual(planned([], { receipts: second.receipts }).receipts, []);
});

test('drift is repaired, and a customisation only in a strict run', () => {
  const receipts = [receipt(A1)];
  const drifted = [folder(A1, { drift: [{ path: 'x', kind: 'modified' }] })];
  const customised = [folder(A1, { customisations: [{ path: 'mine.json' }] })];
  assert.deepEqual(planned([A1], { receipts, folders: drifted }).said, ['change: repair A']);
  assert.deepEqual(planned([A1], { receipts, folders: [] }).said, ['change: repair A']);
  assert.deepEqual(planned([A1], { receipts, folders: customised }).said, []);
  assert.deepEqual(planned([A1], { receipts, folders: customised, strict: true }).said, ['change: repair A']);
});

test('a folder that was installed by hand is adopted when it matches, and else moved aside', () => {
  const adopted = planned([A1], { folders: [folder(A1, { kind: 'adoptable' })] });
  assert.deepEqual([adopted.said, adopted.steps[0].inPlace], [['adopt: adopt A'], true]);
  assert.deepEqual(planned([A1], { folders: [[A1.path, { kind: 'foreign' }]] }).said, ['install: replace A']);
  assert.deepEqual(planned([A1], { folders: [[A1.path, { kind: 'undecided' }]] }).said, ['install: adopt A']);
});

test("a package follows the engine to its new version's folder", () => {
  const { said, steps } = planned([installed('A', '1.0.0', '2.1.0')], { receipts: [receipt(A1)] });
  assert.deepEqual([said, steps[0].outgoing.path, steps[0].wanted.path], [['change: upgrade A'], '2.0.0/A', '2.1.0/A']);
});

test("another environment's package is shared, left to it, or taken only on request", () => {
  const shared = planned([A1], { receipts: [receipt(A1, THEM)] });
  assert.deepEqual([shared.said, shared.receipts[0].owners.length], [[], 2]);
  const left = planned([], { receipts: shared.receipts });
  assert.deepEqual([left.said, left.receipts], [[], [receipt(A1, THEM)]]);
  assert.equal(planned([A2], { receipts: shared.receipts }).conflict.code, 'root-conflict');
  const taken = planned([A2], { receipts: shared.receipts, takeOver: true });
  assert.deepEqual([taken.conflict, taken.receipts], [undefined, [receipt(A2)]]);
});
