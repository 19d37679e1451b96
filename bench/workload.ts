// The reference package: two real executables, one large .pak and small text files, zipped by Info-ZIP.
import { execFileSync } from 'node:child_process';
import { createCipheriv, createHash } from 'node:crypto';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { BINARY, noise, PAK, world } from '../test/support/holo.ts';
import { writeFiles } from '../test/support/lab.ts';

const MB = 1_000_000;

/** Gives this machine's programs and libraries block by block, starting again when they run out. */
function realBinaries(): (size: number) => Buffer {
  const folders = [
    dirname(process.execPath),
    '/usr/bin',
    `/usr/lib/${process.arch === 'x64' ? 'x86_64' : 'aarch64'}-linux-gnu`,
  ];
  const files = folders
    .filter((folder) => fs.existsSync(folder))
    .flatMap((folder) => fs.readdirSync(folder).map((name) => join(folder, name)))
    .filter((path) => fs.lstatSync(path).isFile() && fs.lstatSync(path).size > MB);
  let held = Buffer.alloc(0);
  let next = 0;
  return (size) => {
    while (held.length < size) held = Buffer.concat([held, fs.readFileSync(files[next++ % files.length])]);
    const block = held.subarray(0, size);
    held = held.subarray(size);
    return block;
  };
}

function writeLarge(path: string, megabytes: number, block: (index: number) => Buffer): void {
  fs.mkdirSync(dirname(path), { recursive: true });
  const descriptor = fs.openSync(path, 'w');
  for (let index = 0; index < megabytes; index++) fs.writeFileSync(descriptor, block(index));
  fs.closeSync(descriptor);
}

function smallFiles(version: string): Record<string, string> {
  const text = (index: number): string =>
    Array.from(
      { length: 1250 },
      (_, line) => `Setting${line % 97}_${(line * index) % 1009}=Value.${line}.Enabled.With.Some.Words\n`,
    ).join('');
  const settings = Array.from({ length: 764 }, (_, index) => [
    `Linux/Engine/Config/${index % 20}/Settings${index}.ini`,
    text(index) + (index % 100 === 0 ? version : ''),
  ]);
  return { ...world('Ocean', version, { files: { [BINARY]: null, [PAK]: null } }), ...Object.fromEntries(settings) };
}

/** Writes the package, with its large files `scale` times their size. */
export function writePackage(folder: string, scale: number): void {
  const real = realBinaries();
  const random = createCipheriv('aes-256-ctr', createHash('sha256').update('pak').digest(), Buffer.alloc(16));
  writeFiles(folder, smallFiles('1.0.0'));
  writeLarge(join(folder, BINARY), 150 * scale, () => real(MB));
  writeLarge(join(folder, 'Linux/Engine/Binaries/libEngine.so'), 200 * scale, () => real(MB));
  writeLarge(join(folder, PAK), 600 * scale, (index) => (index % 5 < 3 ? random.update(Buffer.alloc(MB)) : real(MB)));
}

/** Writes the next version. With `changesPak`, 1% of the .pak is new, in ten places, and each shifts what follows. */
export function writeUpgrade(from: string, folder: string, changesPak: boolean): void {
  fs.cpSync(from, folder, { recursive: true });
  writeFiles(folder, smallFiles('1.1.0'));
  if (!changesPak) return;
  const old = fs.readFileSync(join(from, PAK));
  const tenth = old.length / 10;
  const parts = Array.from({ length: 10 }, (_, place) => [
    old.subarray(place * tenth, (place + 0.5) * tenth),
    noise(tenth / 100, place),
    old.subarray((place + 0.5) * tenth + tenth / 200 + 7, (place + 1) * tenth),
  ]);
  fs.writeFileSync(join(folder, PAK), Buffer.concat(parts.flat()));
}

/** Zips a folder, unless an earlier run has. */
export function zipOnce(archive: string, folder: () => string): string {
  if (fs.existsSync(archive)) return archive;
  fs.mkdirSync(dirname(archive), { recursive: true });
  execFileSync('zip', ['-qr', `${archive}.new.zip`, '.'], { cwd: folder() });
  fs.renameSync(`${archive}.new.zip`, archive);
  return archive;
}

/** Many files in folders of 20. Nine in ten are text of 0.3 to 6 kB; the rest have 20 to 100 kB, and half of those are random. */
export function writeMany(folder: string, count: number): void {
  const random = createCipheriv('aes-256-ctr', createHash('sha256').update('many').digest(), Buffer.alloc(16));
  const numbers = new Uint16Array(new Uint8Array(random.update(Buffer.alloc(2 * MB))).buffer);
  const text = Array.from(numbers.subarray(0, 300_000), (number, index) =>
    index % 3 ? ` ${(number / 65_536).toFixed(4)}` : `\nv ${number % 97}`,
  ).join('');
  writeFiles(folder, world('Ocean', '1.0.0'));
  for (let index = 0; index < count; index++) {
    const [share, start] = [numbers[2 * index] / 65_536, 16 * numbers[2 * index + 1]];
    const size = Math.round(index % 10 ? 300 + 5700 * share : 20_000 + 80_000 * share);
    const inner = join(folder, 'Objects', `object-${Math.floor(index / 20)}`);
    if (index % 20 === 0) fs.mkdirSync(inner, { recursive: true });
    if (index % 20 === 0) fs.writeFileSync(join(inner, 'texture.png'), random.update(Buffer.alloc(size)));
    else fs.writeFileSync(join(inner, `part-${index % 20}.obj`), `# ${index}\n${text.slice(start, start + size)}`);
  }
}
