/** The Node that goes into a wheel or the single executable: the pinned release, or else the one that is running. */

import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { promisify } from 'node:util';
import { gunzipSync } from 'node:zlib';
import { extract } from 'tar-stream';
import { EnvHttpProxyAgent, fetch } from 'undici';
import yauzl from 'yauzl';

/** One build of Node. `target` is as its downloads spell it, such as `linux-x64`. */
export interface NodeBuild {
  readonly target: string;
  readonly version: string;
  readonly binary: Buffer;
  readonly licence: Buffer;
}

/** A release, with the SHA-256 of each target's archive from its signed SHASUMS256.txt. */
export interface Pins {
  readonly version: string;
  readonly sha256: Readonly<Record<string, string>>;
}

/** This machine's target. */
export const OWN_TARGET = `${process.platform.replace('win32', 'win')}-${process.arch}`;

/** The running Node, if it needs no library beyond the system's own and its licence is at hand. */
export function runningNode(): NodeBuild | undefined {
  const settings: Readonly<Record<string, unknown>> = { ...process.config.variables };
  const isShared = Object.entries(settings).some(([name, value]) => name.startsWith('node_shared') && value === true);
  const program = fs.realpathSync(process.execPath);
  const licence = ['LICENSE', '../LICENSE', '../share/doc/nodejs/LICENSE', '../share/doc/node/LICENSE']
    .map((path) => join(dirname(program), path))
    .filter((path) => fs.existsSync(path))
    .map((path) => fs.readFileSync(path))
    .find((text) => text.includes('Node.js is licensed'));
  if (isShared || !licence) return undefined;
  return { target: OWN_TARGET, version: process.versions.node, binary: fs.readFileSync(program), licence };
}

async function download(url: string, file: string, sha256: string): Promise<Buffer> {
  const isRight = (bytes: Buffer): boolean => createHash('sha256').update(bytes).digest('hex') === sha256;
  const saved = fs.existsSync(file) ? fs.readFileSync(file) : undefined;
  if (saved && isRight(saved)) return saved;
  console.error(`Downloading ${url}`);
  const dispatcher = new EnvHttpProxyAgent();
  try {
    const reply = await fetch(url, { dispatcher }).catch((error: Error) => {
      throw new Error(
        `cannot fetch ${url}: ${(error.cause as Error | undefined)?.message ?? error.message}\nhint: check the network, or name a mirror in NODEJS_ORG_MIRROR`,
      );
    });
    const bytes = Buffer.from(await reply.arrayBuffer());
    if (!reply.ok) throw new Error(`cannot fetch ${url}: the server answered ${reply.status}`);
    if (!isRight(bytes)) throw new Error(`${url} does not have the pinned SHA-256 ${sha256}\nhint: try another mirror`);
    fs.mkdirSync(dirname(file), { recursive: true });
    fs.writeFileSync(file, bytes);
    return bytes;
  } finally {
    await dispatcher.close();
  }
}

async function fromTar(archive: Buffer, names: readonly string[]): Promise<Map<string, Buffer>> {
  const [found, entries] = [new Map<string, Buffer>(), extract()];
  entries.end(gunzipSync(archive));
  for await (const entry of entries) {
    if (names.includes(entry.header.name)) found.set(entry.header.name, await buffer(entry));
    else entry.resume();
  }
  return found;
}

async function fromZip(archive: Buffer, names: readonly string[]): Promise<Map<string, Buffer>> {
  const zip = await promisify<Buffer, yauzl.Options, yauzl.ZipFile>(yauzl.fromBuffer)(archive, {});
  const entries: yauzl.Entry[] = [];
  await new Promise((done, fail) =>
    zip
      .on('entry', (entry) => entries.push(entry))
      .on('end', done)
      .on('error', fail),
  );
  const found = new Map<string, Buffer>();
  for (const entry of entries.filter(({ fileName }) => names.includes(fileName))) {
    const stream = await new Promise<NodeJS.ReadableStream>((done, fail) =>
      zip.openReadStream(entry, (error, opened) => (error ? fail(error) : done(opened))),
    );
    found.set(entry.fileName, await buffer(stream));
  }
  return found;
}

/** The pinned release for a target, from nodejs.org or from `NODEJS_ORG_MIRROR`. Downloads stay in `folder`. */
export async function pinnedNode({ version, sha256 }: Pins, target: string, folder: string): Promise<NodeBuild> {
  const digest = sha256[target];
  if (!digest)
    throw new Error(`no Node is pinned for ${target}\nhint: the targets are ${Object.keys(sha256).join(', ')}`);
  const [stem, isWindows] = [`node-v${version}-${target}`, target.startsWith('win')];
  const name = `${stem}.${isWindows ? 'zip' : 'tar.gz'}`;
  const base = (process.env.NODEJS_ORG_MIRROR || 'https://nodejs.org/dist').replace(/\/+$/, '');
  const archive = await download(`${base}/v${version}/${name}`, join(folder, name), digest);
  const paths = [`${stem}/${isWindows ? 'node.exe' : 'bin/node'}`, `${stem}/LICENSE`];
  const files = await (isWindows ? fromZip : fromTar)(archive, paths);
  const [binary, licence] = paths.map((path) => files.get(path));
  if (!binary || !licence) throw new Error(`${name} lacks ${paths.join(' or ')}`);
  return { target, version, binary, licence };
}
