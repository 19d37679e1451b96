// The inflater uses the inside of Node's zlib. The system suite runs this file on the newest Node too.
import assert from 'node:assert/strict';
import test from 'node:test';
import zlib from 'node:zlib';
import { noise } from './support/holo.ts';

const CONTENT = Buffer.concat([noise(500_000), Buffer.alloc(3_000_000)]);

/** Inflates on a zlib whose inside `change` has changed, and says whether the fast way was taken. */
async function inflates(t, name, change) {
  const create = zlib.createInflateRaw;
  const original = Object.getOwnPropertyDescriptor(zlib, 'createInflateRaw');
  Object.defineProperty(zlib, 'createInflateRaw', { ...original, value: (options) => change(create(options)) });
  t.after(() => Object.defineProperty(zlib, 'createInflateRaw', original));
  // Each copy of the module looks at zlib once.
  const { Inflater } = await import(`../src/archive/threads/inflater.ts?${encodeURIComponent(name)}`);
  const [packed, blocks] = [zlib.deflateRawSync(CONTENT), []];
  const inflater = new Inflater((block) => blocks.push(Buffer.from(block)));
  for (let start = 0; start < packed.length; start += 70_000)
    await inflater.push(packed.subarray(start, start + 70_000));
  assert.ok(Buffer.concat(blocks).equals(CONTENT));
  await assert.rejects(new Inflater(() => {}).push(Buffer.of(7, 7, 7)), { code: 'Z_DATA_ERROR' });
  return inflater.isInPlace;
}

test('on this Node, inflating takes the fast way', async (t) => {
  assert.equal(await inflates(t, 'as it is', (stream) => stream), true);
});

const withWriteSync = (replace) => (stream) => {
  const { _handle: handle } = stream;
  Object.defineProperty(handle, 'writeSync', { value: replace(handle.writeSync.bind(handle), stream) });
  return stream;
};

for (const [name, replace] of Object.entries({
  'is gone': () => undefined,
  'does nothing': () => () => {},
  'reports its counts the other way round':
    (write, stream) =>
    (...given) => {
      write(...given);
      stream._writeState.reverse();
    },
  'writes other bytes':
    (write) =>
    (...given) => {
      write(...given);
      given[4][0] ^= 1;
    },
})) {
  test(`where zlib's writeSync ${name}, the public stream is used`, async (t) => {
    assert.equal(await inflates(t, name, withWriteSync(replace)), false);
  });
}
