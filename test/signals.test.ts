// A job under `run` gets its input, and each signal exactly once.
import assert from 'node:assert/strict';
import test from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { ON_WINDOWS, setUp, until } from './support/lab.ts';
import { lacking } from './support/lacking.cjs';
import { lockSea } from './support/sea.ts';

const POSIX = { skip: ON_WINDOWS };
const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT', 'SIGUSR1', 'SIGUSR2', 'SIGALRM'];
const COUNTER = `for (const name of ${JSON.stringify([...SIGNALS, 'SIGURG'])}) process.on(name, () => console.log(name));
  console.log('started'); process.stdin.resume()`;

async function ready(t) {
  const { lab, pc } = setUp(t);
  await lockSea(lab, '1.0.0');
  await pc.ok('apply');
  return { lab, pc };
}

const SENDERS = {
  'to worldlock alone': { target: (pid) => pid },
  'to the process group': { target: (pid) => -pid },
  'to a process group that the job has left': { target: (pid) => -pid, through: ['setsid'], needsLinux: true },
};

for (const [name, { target, through = [], needsLinux }] of Object.entries(SENDERS)) {
  test(`a signal ${name} reaches the job once`, {
    skip: ON_WINDOWS || (needsLinux && process.platform !== 'linux'),
  }, async (t) => {
    const { pc } = await ready(t);
    const { child, output, done } = pc.start(
      ['run', '--', ...through, process.execPath, '-e', COUNTER],
      {},
      { detached: true },
    );
    t.after(() => child.stdin.destroy());
    await until(() => output.stdout !== '');
    for (const signal of SIGNALS) process.kill(target(child.pid), signal);
    // This one is passed on after any that would come twice.
    await sleep(200);
    child.kill('SIGURG');
    await until(() => output.stdout.includes('SIGURG'));
    child.stdin.end();
    const { code, stdout } = await done;
    assert.deepEqual([code, stdout.trim().split('\n').sort()], [0, ['started', 'SIGURG', ...SIGNALS].sort()]);
  });
}

test('a job gets input that comes late, and the files that its shell opened', POSIX, async (t) => {
  const { lab, pc } = await ready(t);
  lab.write({ three: 'from 3\n' });
  pc.through = ['sh', '-c', '(sleep 1; echo 1; sleep 1; echo 2) | "$0" "$@" 3<three 4>/dev/null 5>&1 6>&1'];
  const script = process.platform === 'linux' ? 'cat; echo no >&4 && cat <&3 >&6' : 'cat; cat three';
  assert.equal((await pc.ok(['run', '--', 'sh', '-c', script])).stdout, '1\n2\nfrom 3\n');
});

test('a job that outlives a killed worldlock keeps its lease, also as another host sees it', POSIX, async (t) => {
  const { lab, pc } = await ready(t);
  const script =
    "console.log('started'); setInterval(() => fs.existsSync('end') && process.exit(), 50); setTimeout(process.exit, 60_000)";
  const { child, output, done } = pc.start(['run', '--', process.execPath, '-e', script]);
  await until(() => output.stdout !== '');
  child.kill('SIGKILL');
  await lockSea(lab, '1.1.0');
  const elsewhere = { ...lacking('proc'), WORLDLOCK_STALE_AFTER: '3' };
  await pc.fails('apply --wait=4', 'busy', /in use by the job/, elsewhere);
  lab.write({ end: '' });
  await done;
  await pc.ok('apply --wait', elsewhere);
});
