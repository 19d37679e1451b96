import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import { scenario, world } from '../support/holo.ts';
import { assertHolds, REPOSITORY, setUp, writeFiles } from '../support/lab.ts';
import { balls } from '../support/past.ts';
import { wordsIn } from '../support/picture.ts';
import { breakOff } from '../support/server.ts';
import { behindSonar, captureReview, NEW_OCEAN } from '../support/sonar.ts';
import { openTerminal } from '../support/terminal.ts';

async function startReview(t, pc, options = {}) {
  const terminal = await openTerminal(t, pc, options);
  terminal.type('clear; stty -g > ~/before; worldlock review; code=$?; stty -g > ~/after; echo "exit $code"');
  await terminal.shows(/^Review /);
  return terminal;
}

/** Waits for the command to end with this code, and checks that the terminal is as it was. */
async function ended(terminal, pc, code) {
  const screen = await terminal.shows(/^exit \d+$/m);
  assert.match(screen, new RegExp(`^exit ${code}$`, 'm'));
  assert.equal(terminal.ask('#{alternate_on} #{cursor_flag} #{wrap_flag}'), '0 1 1');
  assert.equal(...['before', 'after'].map((name) => fs.readFileSync(join(pc.user, name), 'utf8')));
  return screen;
}

const stallHarbor = (site) =>
  (site.intercept = (answer, entry, response) =>
    answer.body.length > 500_000 &&
    /Harbor/.test(entry.path) &&
    breakOff(answer, entry, response, 300_000, { stall: true }));

test('the README shows what the UI shows', async (t) => {
  const steady = (text) => wordsIn(text).replace(/\S+ \S+ free/, 'free');
  assert.equal(
    steady(fs.readFileSync(join(REPOSITORY, 'docs/review.svg'), 'utf8')),
    steady(await captureReview(t)),
    'run `npm run capture`',
  );
});

test('`a` then `y` applies, and the result stays on the screen', async (t) => {
  const { pc } = await behindSonar(t);
  const terminal = await startReview(t, pc, { variables: { CI: 'true' } });
  terminal.keys('y', 'a', 'n', 'a');
  await terminal.shows(/Apply 4 changes\?/);
  terminal.keys('y');
  const screen = await ended(terminal, pc, 0);
  assert.ok(screen.includes(`fingerprint ${(await pc.json('status')).fingerprint}`));
  assertHolds(pc.world('Ocean'), { ...NEW_OCEAN, 'Bay-Mine.json': scenario('Bay') });
});

test('space skips a change with those that depend on it, and the machine is then out of sync', async (t) => {
  const { pc } = await behindSonar(t);
  const terminal = await startReview(t, pc);
  terminal.keys('Space');
  await terminal.shows(/Harbor.*skipped[\s\S]*Pier.*skipped[\s\S]*depend on it: Pier/);
  terminal.keys('Down', 'Down', 'Space');
  await terminal.shows(/taken back.*Harbor/);
  terminal.keys('Up', 'k', 'Space', 'a', 'y');
  assert.match(await ended(terminal, pc, 0), /Skipped Harbor and Pier, so sonar is out of sync/);
  const states = (await pc.json('status', 2)).packages.map(({ name, state }) => `${name} ${state}`);
  assert.deepEqual(states, ['Harbor missing', 'Ocean ok', 'Pier missing']);
});

test('looking around and leaving changes nothing, at either size and through a resize', async (t) => {
  const { pc } = await behindSonar(t);
  const before = pc.snapshot();
  const terminal = await startReview(t, pc, { variables: { NO_COLOR: '1' } });
  assert.ok(!terminal.screen('-e').includes('\x1b'));
  terminal.keys('?');
  await terminal.shows(/skip a change with those/);
  terminal.keys('Escape');
  await terminal.shows(/q quit/);
  terminal.keys('/', 'night', 'Enter');
  await terminal.shows(/1 of 1 that match "night"[\s\S]*Sonar location/);
  terminal.resize(200, 50);
  const wide = await terminal.shows(/─{200}[\s\S]*│ upgrade Ocean[\s\S]*q quit\n$/);
  assert.equal(wide.match(/Review sonar/g).length, 1);
  terminal.resize(60, 10);
  await terminal.shows(/^Review .*…$/m);
  terminal.keys('Enter', 'G');
  await terminal.shows(/carry over: Bay-Mine\.json[\s\S]*j k scroll/);
  terminal.resize(80, 24);
  terminal.keys('q', 'q');
  assert.match(await ended(terminal, pc, 0), /Nothing was changed/);
  assert.deepEqual(pc.snapshot(), before);
});

test('a failure, or a machine that changed during the review, is reported with nothing changed', async (t) => {
  const { pc, site } = await behindSonar(t);
  for (const [spoil, said] of [
    [() => writeFiles(pc.world('Dam'), { 'more.txt': 'mine' }), /this machine has changed/],
    [() => (site.refuse = () => 404), /error: cannot get Harbor[\s\S]*hint:/],
  ]) {
    const terminal = await startReview(
      t,
      Object.assign(pc.lab.machine(`desk${said.source.length}`), { variables: { ...pc.variables, HOME: pc.user } }),
    );
    spoil();
    const before = pc.snapshot();
    terminal.keys('a', 'y');
    assert.match(await ended(terminal, pc, 1), said);
    assert.deepEqual(pc.snapshot(), before);
  }
});

test('Ctrl-C in the list, and during a download, restores the terminal and leaves the machine as it was', async (t) => {
  const { pc, site } = await behindSonar(t);
  const before = pc.snapshot();
  const terminal = await startReview(t, pc);
  terminal.keys('/', 'C-c');
  await ended(terminal, pc, 130);
  stallHarbor(site);
  terminal.keys('Up', 'Enter');
  await terminal.shows(/^Review /);
  terminal.keys('a', 'y');
  await terminal.shows(/Harbor .*downloading \d+ kB of 2\.0 MB, .*\/s, .* left/);
  terminal.keys('C-c');
  await ended(terminal, pc, 130);
  assert.deepEqual(pc.snapshot(), before);
  site.intercept = undefined;
  await pc.ok('apply');
});

test('`apply` shows live progress on a terminal', async (t) => {
  const { pc, site } = await behindSonar(t);
  stallHarbor(site);
  const terminal = await openTerminal(t, pc);
  terminal.type('worldlock apply');
  assert.equal(
    (await terminal.shows(/Downloading Harbor 1\.4\.0 .* of 2\.0 MB, .*\/s, .* left/)).match(/Downloading Harbor/g)
      .length,
    1,
  );
  terminal.keys('C-c');
  await terminal.shows(/error: interrupted/);
});

test('a thousand changes scroll, and control characters in package text are spelled out', async (t) => {
  const { lab, pc } = setUp(t);
  const names = Array.from({ length: 1000 }, (_, number) => `P${String(number).padStart(3, '0')}`);
  const hostile = { 'materials.csv': 'Material, Density, Speed\n\x1b]0;owned\x07\x1b[2J, 1, 1\n' };
  lab.offer(...names.map((name) => world(name, '1.0.0', { files: name === 'P999' ? hostile : {} })));
  lab.wants(Object.fromEntries(names.map((name) => [name, '*'])));
  await pc.ok('lock');
  const terminal = await startReview(t, pc);
  terminal.keys(...Array(200).fill('Down'));
  await terminal.shows(/201 of 1000[\s\S]*> \+ P200/);
  terminal.keys('G');
  await terminal.shows(/> \+ P999[\s\S]*\\u001b\]0;owned\\u0007/);
  assert.notEqual(terminal.ask('#{pane_title}'), 'owned');
});

const SHELLS = {
  bash: ['bash --norc --noprofile', 'source <(worldlock completion bash)'],
  zsh: ['zsh -f', 'autoload -U compinit; compinit -u; source <(worldlock completion zsh)'],
  fish: ['fish --no-config', 'worldlock completion fish | source'],
};
for (const [name, [shell, load]] of Object.entries(SHELLS)) {
  test(`${name} completes commands, options, environments, packages and files`, async (t) => {
    const { lab, pc } = setUp(t);
    lab.wants({ Harbor: '*' }, { name: 'sonar' });
    const terminal = await openTerminal(t, pc, { shell, columns: 200 });
    terminal.type(`${load}; clear; echo lo''aded`);
    await terminal.shows(/loaded/);
    for (const [typed, completed] of [
      ['upd', /worldlock update/],
      ['--dr', /--dry-run/],
      ['-e so', /-e sonar/],
      ['Ha', /sonar Harbor/],
      ['--prefix env', /--prefix environments/],
    ]) {
      terminal.keys(typed === 'upd' ? 'worldlock upd' : typed, 'Tab');
      await terminal.shows(completed);
    }
  });
}

test('an earlier state is shown with where it came from', async (t) => {
  const { pc, version } = balls(t);
  const { commit } = await version(1);
  await version(2);
  const terminal = await openTerminal(t, pc);
  terminal.type('worldlock review --at HEAD~1');
  await terminal.shows(new RegExp(`^Review [\\s\\S]*${commit.slice(0, 8)}.*Size 1`));
});
