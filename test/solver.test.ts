import assert from 'node:assert/strict';
import test from 'node:test';
import fc from 'fast-check';
import { solve } from '../src/solver/solve.ts';
import { setWhere } from '../src/solver/version-set.ts';

// A graph is a list of packages, each a list of versions, each null (unusable) or a list of needs.
const graphs = fc.array(fc.integer({ min: 1, max: 4 }), { minLength: 2, maxLength: 6 }).chain((sizes) => {
  const mostly = fc.integer({ min: 0, max: 4 }).map((roll) => roll > 1);
  const need = fc
    .nat(sizes.length - 1)
    .chain((on) => fc.array(mostly, { minLength: sizes[on], maxLength: sizes[on] }).map((allows) => ({ on, allows })));
  const version = fc.option(fc.array(need, { maxLength: 3 }), { freq: 12 });
  const packages = fc.tuple(...sizes.map((size) => fc.array(version, { minLength: size, maxLength: size })));
  return fc.record({ packages, roots: fc.array(need, { minLength: 1, maxLength: 3 }) });
});

function factsOf({ packages, roots }) {
  const own = packages.flatMap((versions, name) =>
    versions.flatMap((needs, index) => (needs ?? [undefined]).map((need) => ({ name, index, need }))),
  );
  return [...roots.map((need) => ({ need })), ...own];
}

/** `choice` has a version index for each package, or -1. */
function holds({ name, index, need }, choice) {
  return (name !== undefined && choice[name] !== index) || need?.allows[choice[need.on]] === true;
}

function bruteForce({ packages }, facts) {
  const choices = packages.reduce(
    (partial, versions) => partial.flatMap((some) => [-1, ...versions.keys()].map((index) => [...some, index])),
    [[]],
  );
  return choices.filter((choice) => facts.every((fact) => holds(fact, choice)));
}

function run(graph, asked = []) {
  const facts = factsOf(graph);
  const toNeed = (fact) => ({ name: String(fact.need.on), allowed: setWhere(fact.need.allows, Boolean), fact });
  return solve({
    roots: facts.filter(({ name }) => name === undefined).map(toNeed),
    rank: (name) => (Number(name) === graph.roots[0].on ? 0 : 1),
    async needsOf(name, index) {
      asked.push(`${name}@${index}`);
      const own = facts.filter((fact) => fact.name === Number(name) && fact.index === index);
      return graph.packages[name][index] === null ? { unusable: own[0] } : own.map(toNeed);
    },
  });
}

test('the solver agrees with brute force on 5,000 random graphs', async () => {
  const seen = { solved: 0, refused: 0 };
  const agrees = async (graph) => {
    const asked = [];
    const outcome = await run(graph, asked);
    const solutions = bruteForce(graph, factsOf(graph));
    assert.equal(new Set(asked).size, asked.length, 'no manifest is read twice');
    if ('conflict' in outcome) {
      seen.refused++;
      assert.deepEqual(solutions, []);
      assert.deepEqual(bruteForce(graph, outcome.conflict), [], 'the quoted facts alone are a proof');
      return;
    }
    seen.solved++;
    const choice = graph.packages.map((_, name) => outcome.solution.get(String(name)) ?? -1);
    assert.ok(solutions.some((other) => other.join() === choice.join()));

    const first = graph.roots[0].on;
    assert.equal(choice[first], Math.min(...solutions.map((other) => other[first])), 'the first gets its best');
    const needed = new Set(graph.roots.map(({ on }) => on));
    for (const name of needed) for (const { on } of graph.packages[name][choice[name]]) needed.add(on);
    assert.equal(outcome.solution.size, needed.size, 'nothing is installed that nothing needs');
    const isBetter = (other) =>
      other.join() !== choice.join() &&
      other.every((index, name) => index <= choice[name] && index >= 0 === choice[name] >= 0);
    assert.ok(!solutions.some(isBetter), 'no package could be newer at no cost to another');
  };
  await fc.assert(fc.asyncProperty(graphs, agrees), { seed: 20_261_221, numRuns: 5000 });
  assert.ok(seen.solved > 1000 && seen.refused > 1000, JSON.stringify(seen));
});
