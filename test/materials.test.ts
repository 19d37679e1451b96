// materials.csv as spreadsheets save it: it has the effect that its author meant, or the cause is named.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import { layOverAsAtFirst } from '../src/engines/holo/materials/first-release.ts';
import { world } from './support/holo.ts';
import { hashesOf, setUp, sha256, writeFiles } from './support/lab.ts';
import { call } from './support/library.ts';

const HEADER = 'Material, Density kg/m^3, Speed of Sound m/s';
const SHIPPED = `${HEADER}\nM_Rock, 3000, 5000\nM_Küste, 1600, 1700\n`;
const sea = (version, table) => world('Sea', version, { files: { 'materials.csv': table } });
const installed = (pc) => fs.readFileSync(join(pc.world('Sea'), 'materials.csv'));
const latin1 = (text) => Buffer.from(text, 'latin1');

/** What the engine's own loop makes of a file. */
function asEngine(bytes) {
  const rows = String(bytes)
    .split('\0')[0]
    .split(/\r\n|\r|\n/)
    .slice(1)
    .map((line) => line.split(','));
  return Object.fromEntries(
    rows
      .filter((row) => row.length === 3)
      .map(([name, ...numbers]) => [name.toLowerCase(), numbers.map(Number.parseFloat)]),
  );
}

function withOverlay(t, shipped = SHIPPED) {
  const { lab, pc } = setUp(t);
  lab.offer(sea('1.0.0', shipped));
  lab.wants({ Sea: { overlay: '../ours' } });
  const apply = (table) => {
    lab.write({ 'ours/materials.csv': table });
    return call(pc, 'apply');
  };
  return { lab, pc, apply };
}

const ROCK = { m_rock: [3100, 5000], m_küste: [1600, 1700] };

test('an overlay with a title, `sep=`, remarks or other columns installs the very file that a clean one does', async (t) => {
  const { pc, apply } = withOverlay(t);
  await apply('Material,Density,Speed\nM_Rock,3100,5000\n');
  const clean = installed(pc);
  assert.deepEqual(asEngine(clean), ROCK);
  for (const table of [
    'Harbour materials 2026,,\r\n,,\r\nMaterial,Density,Speed\r\nM_Rock,3100,5000\r\n',
    '\uFEFFsep=,\nMaterial,Density,Speed\nM_Rock,3100,5000',
    'Material,Density,Speed,Remark\nM_Rock,3100,5000,"measured, twice;\nsee 1,2,3"\n',
    'Speed,Material,Density\n5000,M_Rock,3100\n',
    'Material,Speed,Density\nM_Rock,5000,3100\n',
    ',Material,Density,Speed\n0,M_Rock,3100,5000\n',
    'Material,Density,Speed\nM_Rock,"3,100","5,000"\n',
    Buffer.from('\uFEFFMaterial,Density,Speed\r\nM_Rock,3100,5000\r\n', 'utf16le'),
  ]) {
    await apply(table);
    assert.equal(String(installed(pc)), String(clean), String(table));
  }
});

test("an overlay in any locale has its author's numbers", async (t) => {
  const { pc, apply } = withOverlay(t);
  for (const [table, meant = ROCK] of [
    ['Werkstoff;Dichte;Schall\nM_Rock;3.100;5.000\n'],
    ['Werkstoff;Dichte, kg/m3;Schall, m/s;\n;kg/m3;m/s\nM_Rock;3.100,0;5000;\n'],
    [latin1('Matériau;Densité;Vitesse\nM_Rock;3\xa0100;5 000\n')],
    ["sep=;\nM_Rock;3'100;5,0E+03\n"],
    ['a\tb\tc\nM_Rock\t3,100.0\t5000\n'],
    ['Name|Density|Speed\nM_Rock|3100|5000\n'],
    ['h,h,h\nM_Rock,3100,5000,\n# M_Küste, 1, 1\n', { ...ROCK, '# m_küste': [1, 1] }],
    ['h,h,h\n m_rock ,3100,5000\n'],
    ['M_Rock, 3100, 5000\nM_Küste, 1600, 1700\n'],
    [Buffer.from(`\uFEFF${SHIPPED.replace('3000', '3100')}`, 'utf16le')],
    [latin1(SHIPPED.replace('3000', '3100'))],
    [latin1('\xb2\xc4\xc1\xcf,\xc3\xdc\xb6\xc8,\xc9\xf9\xcb\xd9\nM_Rock,3100,5000\n')],
    ['Material,Shear speed,Density,Sound speed\nM_Rock,110,3100,5000\n'],
    ['Material,Shear speed,Speed,Old density,Density\nM_Rock,110,5000,1,3100\n'],
    ['Material,Speed (m/s),Impedance (kg/m2s),Density (kg/m3)\nM_Rock,5000,15500000,3100\n'],
    ['Name,Material,Density,Speed\nWet rock,M_Rock,3100,5000\n'],
    ['Material,c,rho\nM_Rock,5000,3100\n'],
    [latin1('\xcc\xe0\xf2;\xd1\xea\xee\xf0\xee\xf1\xf2\xfc;\xcf\xeb\xee\xf2\xed.\nM_Rock;5000;3100\n')],
    [latin1('\xb2\xc4\xc1\xcf,\xc9\xf9\xcb\xd9,\xc3\xdc\xb6\xc8\nM_Rock,5000,3100\n')],
    ['Material, Density, Speed;\n"M_Rock, 3100, 5000";\n'],
    ['Material,Density,Speed\nM_Rock,3.100,5.000\n'],
    ['h;h;h\nM_Rock;3100;5000\nAir;1,2;343\nFoam;1,225;300\n', { ...ROCK, air: [1.2, 343], foam: [1.225, 300] }],
    ['h,h,h\nM_Rock,3100,5000\nAir,1.225,343\n', { ...ROCK, air: [1.225, 343] }],
  ]) {
    await apply(table);
    assert.deepEqual(asEngine(installed(pc)), meant, String(table));
  }
});

test('an overlay is rewritten for the engine also where the package ships no table', async (t) => {
  const { pc, apply } = withOverlay(t, null);
  await apply('M_Rock;3100;5000\n');
  assert.deepEqual(asEngine(installed(pc)), { m_rock: [3100, 5000] });
});

test("an overlay's row that would have no effect, or perhaps the wrong one, is refused by its cause", async (t) => {
  const { pc, apply } = withOverlay(t);
  for (const [rows, said] of [
    ['M_Rock,"3,100",5000', /:2:1: "3,100" may have a thousands separator/],
    ['M_Rock;3.100;5000', /thousands separator/],
    ['M_Rock\t3,100\t5000', /thousands separator/],
    ['M_Rock,3,100,5000', /thousands separator/],
    ['M_Rock,3.100,5000\nAir,"1,2",343', /thousands separator/],
    ['M_Rock;3\xff100;5000', /thousands separator in an encoding/],
    ['M_Rock,3100', /lacks its density or its speed/],
    ['M_Rock,,', /no density and no speed/],
    ['M_Rock,3100 kg/m3,5000', /must be numbers/],
    ['M_Rock,#REF!,5000', /must be numbers/],
    ['M_Rock 3100 5000', /not parted by commas/],
    ['"M_Rock, wet",3100,5000', /comma or line break/],
    ['M_??,3100,5000', /lost letters/],
    ['M_\xba\xa3\xb5\xd7,3100,5000', /not UTF-8/],
  ])
    await assert.rejects(apply(latin1(`${HEADER}\n${rows}\n`)), said, rows);
  await assert.rejects(apply('M_Rock,3100 kg/m3,5000 m/s\n'), /must be numbers/);
  await assert.rejects(
    apply('Material,M_Sand,M_Rock\nDensity,1650,3100\nSpeed,1700,5100\n'),
    /a column for each material/,
  );
  await assert.rejects(
    apply('Material,Dry density,Wet density,Speed\nM_Rock,1,2,3\n'),
    /"Dry density" and "Wet density"/,
  );
  await assert.rejects(apply('PK\x03\x04\x14\0'), /workbook/);
  assert.deepEqual(pc.snapshot(), {});
});

test('the shipped rows that an overlay does not mention stay what they are to the engine', async (t) => {
  const rows = 'M_Mud, 1500.0f, 1600.0f\n\xba\xa3\xb5\xd7, 1600, 1700\nM_Ice, 1.000, 3.200\n';
  const { pc, apply } = withOverlay(t, latin1(`${HEADER}\nM_Rock, 3000, 5000\n${rows}`));
  await apply('M_Rock, 3100, 5000\n');
  assert.deepEqual(installed(pc), latin1(`${HEADER}\nM_Rock, 3100, 5000\n${rows}`));
});

test('a lock of the first release goes on installing what that release made of an overlay', async (t) => {
  const { lab, pc, apply } = withOverlay(t);
  const table = 'Our materials\nMaterial;Density;Speed\nM_Rock;3.100;5.000\n';
  await apply(table);
  const digest = (bytes) =>
    sha256(
      Object.entries(hashesOf(sea('1.0.0', bytes)))
        .sort(([a], [b]) => (a < b ? -1 : 1))
        .map(([path, hash]) => `${hash}  ${path}\n`)
        .join(''),
    );
  const [now, then] = [installed(pc), layOverAsAtFirst(Buffer.from(SHIPPED), Buffer.from(table))];
  assert.deepEqual(asEngine(then).m_rock, [3.1, 5]);
  const size = (bytes) => Object.values(sea('1.0.0', bytes)).reduce((sum, one) => sum + Buffer.byteLength(one), 0);
  const { formatLock } = await import('../src/lock/write.ts');
  const { parseLock } = await import('../src/lock/read.ts');
  const { Engines } = await import('../src/engines/engines.ts');
  const { BUILT_IN_ENGINES } = await import('../src/engines/index.ts');
  const old = lab
    .read('environments/lab.lock')
    .replace(digest(now), digest(then))
    .replace(`size: ${size(now)}\n`, `size: ${size(then)}\n`);
  lab.write({ 'environments/lab.lock': formatLock(parseLock(new Engines(BUILT_IN_ENGINES), old, 'lock').lock) });
  const other = lab.machine('other');
  assert.match((await other.ok('apply --locked')).stderr, /as an earlier release read it.*update Sea/);
  assert.deepEqual(installed(other), then);
  await other.ok('update Sea');
  await other.ok('apply');
  assert.deepEqual(installed(other), now);
});

/** Installs one table, edits it, and upgrades to another. */
async function upgraded(t, before, edited, after, overlay) {
  const { lab, pc } = setUp(t);
  lab.offer(sea('1.0.0', before), sea('1.1.0', after));
  lab.wants({ Sea: '1.0.0' });
  await pc.ok('apply');
  writeFiles(pc.world('Sea'), { 'materials.csv': edited });
  if (overlay) lab.write({ 'ours/materials.csv': overlay });
  lab.wants({ Sea: { version: '1.1.0', overlay: overlay && '../ours' } });
  const { stdout, stderr } = await pc.ok('apply');
  return { pc, said: stdout + stderr };
}

const CRLF = SHIPPED.replaceAll('\n', '\r\n');
const MUD = 'M_Mud, 1200, 1500\r\n';

test('with no edit left, the file is that of a fresh install, after an upgrade and after a rollback', async (t) => {
  const first = await upgraded(t, CRLF, `${CRLF}\nM_Mud, 10000, 10000`, CRLF + MUD);
  assert.equal(String(installed(first.pc)), CRLF + MUD);
  await first.pc.ok('rollback');
  assert.equal(String(installed(first.pc)), CRLF);
  const whole = (CRLF + MUD).replace('3000', '3100');
  const second = await upgraded(t, CRLF, CRLF.replace('3000', '3100'), CRLF + MUD, whole);
  assert.equal(String(installed(second.pc)), whole);
});

test('a merge leaves every byte alone that nobody edited', async (t) => {
  const odd = (rock, more = '') =>
    latin1(`\xb2\xc4\xc1\xcf ,a,b\r\n\r\n# \x81 note\nM_Rock,${rock},5000\r\nM_Sand,  1.6e3 ,1700${more}`);
  const { pc } = await upgraded(t, odd(3000), odd(3100), odd(3000, '\r\nM_Mud,1,2'));
  assert.deepEqual(installed(pc), odd(3100, '\r\nM_Mud,1,2'));
});

test("a merge takes a spreadsheet's numbers as they were meant, or leaves the row out and says why", async (t) => {
  const sure = await upgraded(
    t,
    CRLF,
    'Titel\nMaterial;Dichte;Schall\nM_Rock;3.000;5.000\nM_Küste;1.650;1.700\n',
    CRLF + MUD,
  );
  assert.equal(String(installed(sure.pc)), (CRLF + MUD).replace('1600', '1650'));
  const unsure = await upgraded(t, CRLF, 'Material;Dichte;Schall\nM_Rock;3000;5000\nM_Küste;1.650;1700\n', CRLF + MUD);
  assert.match(unsure.said, /line 3 .*thousands separator/);
  assert.equal(String(installed(unsure.pc)), CRLF + MUD);
});
