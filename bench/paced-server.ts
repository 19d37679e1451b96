// A file server that holds each connection to one rate, as a distant server does. nginx's limit counts for each request.
import fs from 'node:fs';
import http from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

const BLOCK = 256 * 1024;

export async function startPaced(folder: string, bytesPerSecond: number) {
  const freeAt = new WeakMap<object, number>();
  const site = { url: '', sent: 0, stop: () => {} };
  const server = http.createServer(async (request, response) => {
    const path = join(folder, decodeURIComponent(request.url ?? ''));
    if (!fs.existsSync(path)) return void response.writeHead(404).end();
    const { size, mtimeMs } = fs.statSync(path);
    const [, from, to] = /^bytes=(\d*)-(\d*)$/.exec(request.headers.range ?? '') ?? [];
    const start = from === '' ? Math.max(0, size - Number(to)) : Number(from ?? 0);
    const end = from && to ? Math.min(size, Number(to) + 1) : size;
    response.writeHead(from === undefined ? 200 : 206, {
      etag: `"${size}-${mtimeMs}"`,
      'accept-ranges': 'bytes',
      'content-length': end - start,
      ...(from !== undefined && { 'content-range': `bytes ${start}-${end - 1}/${size}` }),
    });
    const descriptor = fs.openSync(path, 'r');
    const block = Buffer.allocUnsafe(BLOCK);
    const { socket } = request;
    for (let position = start; position < end && !socket.destroyed; ) {
      const length = fs.readSync(descriptor, block, 0, Math.min(BLOCK, end - position), position);
      // A connection may make up for a late timer, but saves up nothing while it is idle.
      const due = Math.max(freeAt.get(socket) ?? 0, performance.now() - 20) + (length * 1000) / bytesPerSecond;
      freeAt.set(socket, due);
      if (due > performance.now()) await sleep(due - performance.now());
      if (socket.destroyed) break;
      await new Promise((written) => response.write(block.subarray(0, length), written));
      position += length;
      site.sent += length;
    }
    fs.closeSync(descriptor);
    response.end();
  });
  await new Promise<void>((ready) => server.listen(0, '127.0.0.1', ready));
  site.url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/`;
  site.stop = () => void server.close().closeAllConnections();
  return site;
}
