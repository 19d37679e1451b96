import { buffer } from 'node:stream/consumers';
import { crc32, gzipSync } from 'node:zlib';
import { pack } from 'tar-stream';
import yazl from 'yazl';
import { directory, localHeader } from '../../src/registry/zip-records.ts';

const isLink = (content) => typeof content === 'object' && content.link !== undefined;

export function zip(files, { zip64 = false, compress = true, withFolders = false, mtime = new Date(2024, 0, 1) } = {}) {
  const archive = new yazl.ZipFile();
  const folders = Object.keys(files).flatMap((path) =>
    [...path.matchAll(/\//g)].map(({ index }) => path.slice(0, index)),
  );
  for (const folder of new Set(withFolders ? folders : [])) archive.addEmptyDirectory(folder, { mtime });
  for (const [path, content] of Object.entries(files)) {
    const mode = isLink(content) ? 0o120777 : 0o100644;
    const bytes = Buffer.from(isLink(content) ? content.link : content);
    archive.addBuffer(bytes, path, { mode, mtime, compress, forceZip64Format: zip64 });
  }
  archive.end({ forceZip64Format: zip64 });
  return buffer(archive.outputStream);
}

/** `entries` are files by path, or pairs. A value with `header` sets tar fields directly. */
export async function tar(entries, { gzip = false } = {}) {
  const archive = pack();
  for (const [name, content] of Array.isArray(entries) ? entries : Object.entries(entries)) {
    if (isLink(content)) archive.entry({ name, type: 'symlink', linkname: content.link });
    else if (content.header) archive.entry({ name, ...content.header }, content.content ?? '');
    else archive.entry({ name }, content);
  }
  archive.finalize();
  const bytes = await buffer(archive);
  return gzip ? gzipSync(bytes) : bytes;
}

/** A tar entry in the sparse format 1.0, with these runs of text by their offsets. */
export function sparse(name, size, runs) {
  const map = [Object.keys(runs).length, ...Object.entries(runs).flatMap(([at, text]) => [at, text.length])];
  const fields = Object.entries({ major: 1, minor: 0, name, realsize: size });
  return {
    header: { pax: Object.fromEntries(fields.map(([key, value]) => [`GNU.sparse.${key}`, String(value)])) },
    content: `${map.join('\n')}\n`.padEnd(512, '\0') + Object.values(runs).join(''),
  };
}

/** The same files inside a folder. */
export function inside(folder, files) {
  return Object.fromEntries(Object.entries(files).map(([path, content]) => [`${folder}/${path}`, content]));
}

/** A ZIP with any names and claims. Each entry is `[name, content, fields]`; `fields.packed` replaces its data. */
export function rawZip(entries) {
  const parts = [];
  let start = 0;
  const records = entries.map(([path, content, { packed = Buffer.from(content), ...fields } = {}]) => {
    const entry = {
      path,
      size: Buffer.byteLength(content),
      packedSize: packed.length,
      crc32: crc32(content),
      method: 0,
      mode: 0o100644,
      start,
      ...fields,
    };
    parts.push(localHeader(entry), packed);
    start += parts.at(-2).length + packed.length;
    return entry;
  });
  return Buffer.concat([...parts, directory(records, start)]);
}

/** One zstd frame that holds up to 128 KiB as they are. */
export function zstd(bytes) {
  const block = Buffer.alloc(3);
  block.writeUIntLE(bytes.length * 8 + 1, 0, 3);
  return Buffer.concat([Buffer.from('28b52ffd0038', 'hex'), block, bytes]);
}
