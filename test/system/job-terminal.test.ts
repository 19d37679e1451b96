// A job under `run` on a real terminal.
import assert from 'node:assert/strict';
import test from 'node:test';
import { setUp } from '../support/lab.ts';
import { lockSea } from '../support/sea.ts';
import { openTerminal } from '../support/terminal.ts';

const JOB = `import os, signal, sys
got = []
signal.signal(signal.SIGINT, lambda *_: got.append(1))
print("parent", os.getppid(), flush=True)
for line in open("/dev/tty"):
    if line == "done\\n":
        sys.exit(5)
    print("count", line.strip(), len(got), flush=True)
`;

for (const input of ['', '</dev/null']) {
  test(`a job ${input} reads its terminal, gets Ctrl-C and \`kill -INT\` once each, and can be suspended`, async (t) => {
    const { lab, pc } = setUp(t);
    await lockSea(lab, '1.0.0');
    await pc.ok('apply');
    lab.write({ 'job.py': JOB });
    const terminal = await openTerminal(t, pc);
    const counted = async (word) => {
      await new Promise((wake) => setTimeout(wake, 1000));
      terminal.type(word);
      return /(\d+)$/.exec((await terminal.shows(new RegExp(`count ${word} \\d`))).trim())[1];
    };
    terminal.type(`worldlock run -- python3 job.py ${input}`);
    const [, pid] = /parent (\d+)/.exec(await terminal.shows(/parent \d+/));
    terminal.keys('C-c');
    assert.equal(await counted('keyboard'), '1');
    process.kill(Number(pid), 'SIGINT');
    assert.equal(await counted('kill'), '2');
    terminal.keys('C-z');
    await terminal.shows(/Stopped/);
    terminal.type('fg; echo "exit $?"');
    assert.equal(await counted('resumed'), '2');
    terminal.type('done');
    await terminal.shows(/exit 5/);
  });
}
