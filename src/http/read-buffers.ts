import type { OnReadOpts, Socket } from 'node:net';

/**
 * Makes sockets read into large buffers that are used again. Node's own way, a fresh 64 KiB for each read, takes three
 * times the processor. Whoever reads such a socket must be done with a block before it lets anything else run.
 */
export function reusedReadBuffers(size: number): OnReadOpts {
  const spare: Uint8Array[] = [];
  const lent = new WeakMap<Socket, Uint8Array[]>();
  return {
    buffer: () => spare.pop() ?? Buffer.allocUnsafeSlow(size),
    callback(this: Socket, bytes: number, buffer: Uint8Array): boolean {
      const held = lent.get(this) ?? [];
      if (this.readableLength === 0) spare.push(...held.splice(0));
      lent.set(this, [...held, buffer]);
      return this.push(buffer.subarray(0, bytes));
    },
  };
}
