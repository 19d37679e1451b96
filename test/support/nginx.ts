import { spawn } from 'node:child_process';
import fs from 'node:fs';
import net from 'node:net';
import { join } from 'node:path';
import { until } from './lab.ts';

export async function freePort() {
  const server = net.createServer();
  await new Promise((ready) => server.listen(0, '127.0.0.1', ready));
  const { port } = server.address();
  await new Promise((closed) => server.close(closed));
  return port;
}

/** Serves a folder with nginx, whose own files go in `work`. `requests()` gives each path with the bytes sent. */
export async function startNginx(folder, work) {
  const port = await freePort();
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path ${work};`);
  fs.mkdirSync(work, { recursive: true });
  fs.writeFileSync(
    join(work, 'nginx.conf'),
    `daemon off; master_process off; pid ${work}/pid; events {}
     http { ${temporary.join(' ')} sendfile on; keepalive_requests 100000;
       log_format plain '$uri $body_bytes_sent'; access_log ${work}/access.log plain;
       server { listen 127.0.0.1:${port}; root ${folder}; } }`,
  );
  const env = { PATH: `${process.env.PATH}:/usr/sbin` };
  const child = spawn('nginx', ['-e', 'stderr', '-c', join(work, 'nginx.conf')], { env, stdio: 'inherit' });
  await until(() => fs.existsSync(join(work, 'pid')), 'nginx');
  const requests = () =>
    [...fs.readFileSync(join(work, 'access.log'), 'utf8').matchAll(/^(.*) (\d+)$/gm)].map(([, path, bytes]) => ({
      path,
      bytes: Number(bytes),
    }));
  return { url: `http://127.0.0.1:${port}/`, port, requests, stop: () => child.kill() };
}
