import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import fc from 'fast-check';
import { parsePlainYaml } from '../src/formats/plain-yaml.ts';
import { parseAnyYaml } from '../src/formats/yaml.ts';
import { REPOSITORY } from './support/lab.ts';

test('plain YAML is read as the library reads it, or left to the library', () => {
  const lock = fs.readFileSync(join(REPOSITORY, 'environments/harbor.lock'), 'utf8');
  assert.deepEqual(parsePlainYaml(lock, 'f'), parseAnyYaml(lock, 'f', 'lock-invalid'));
  const lines = lock.split('\n').slice(0, 26);
  const piece = fc.constantFrom(
    ...' ,  ,-,- ,:,: ,#, #,",a,null,~,\n,\n  ,\n  - ,...,---,?,<<,&,*,%,\t,\r,é,\\,[,\',""'.split(','),
    '',
  );
  const edit = fc.tuple(fc.nat(lines.length - 1), fc.nat(30), fc.nat(3), piece);
  let plain = 0;
  const agrees = (edits) => {
    const edited = [...lines];
    for (const [line, column, cut, text] of edits)
      edited[line] = edited[line].slice(0, column) + text + edited[line].slice(column + cut);
    const text = edited.join('\n');
    const found = parsePlainYaml(text, 'f');
    if (found) assert.deepEqual(found, parseAnyYaml(text, 'f', 'lock-invalid'));
    plain += Number(found !== undefined);
  };
  fc.assert(fc.property(fc.array(edit, { maxLength: 3 }), agrees), {
    seed: 1,
    numRuns: Number(process.env.FUZZ_RUNS ?? 4000),
  });
  assert.ok(plain > 500, String(plain));
});
