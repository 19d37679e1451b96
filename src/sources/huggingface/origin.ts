/** One package in one commit on the Hub: a folder, a lone file or an archive. */

import { posix } from 'node:path';
import { groupBy, sumOf } from '../../collections/order.js';
import { mapLimited, once } from '../../collections/tasks.js';
import type { Content } from '../../disk/hash.js';
import { type ContentSink, HASH_ONLY } from '../../disk/sink.js';
import { ownFiles } from '../../engines/describe.js';
import type { Engine } from '../../engines/engine.js';
import { errorAt, hasCode } from '../../model/errors.js';
import { withProgress } from '../../model/events.js';
import { stemOf } from '../../model/files/kinds.js';
import { assertSmall, type PackageFiles, packageFiles } from '../../model/files/package-files.js';
import { assertSafeShape, treeOf } from '../../model/files/tree.js';
import { LIMITS } from '../../model/limits.js';
import { baseName, isIgnored } from '../../model/names.js';
import { type FetchHints, type Origin, partFor, stemFor } from '../../origins/origin.js';
import { remembered } from '../../origins/read.js';
import { remoteOrigin } from '../../origins/remote.js';
import type { Session } from '../../session/session.js';
import type { ReusableFile } from '../../store/reusable.js';
import { streamReusable } from '../../store/reusable.js';
import type { LockedLocation } from '../source.js';
import type { HubSpec } from './address.js';
import { downloadFile, otherBytes, smallBytes } from './download.js';
import { Held } from './held.js';
import { Hub, type HubFile } from './hub.js';

/** Where a package is in a repository. */
type Where = Pick<LockedLocation, 'path' | 'from' | 'unpack'> & { readonly commit: string };

/** What one kind of package does for itself. */
type HubPackage = Required<Pick<Origin, 'files' | 'peek' | 'stamp' | 'archiveSize' | 'estimate' | 'fetch'>> &
  Pick<Origin, 'findings'>;

/** Some files of a commit, by their paths in the package. */
function listedPackage(
  session: Session,
  hub: Hub,
  commit: string,
  top: string,
  stem: string,
  listed: ReadonlyMap<string, HubFile>,
): HubPackage {
  const shown = hub.shown(commit, top);
  const held = session.memo(`held of ${hub.repository}`, () => new Held(session, hub.repository));
  const entries = [...listed].map(([path, file]) => ({ path, size: file.size, sha256: file.lfs?.sha256, file }));
  const size = sumOf(entries, (entry) => entry.size);
  assertSafeShape(entries, shown);
  assertSmall(shown, size, LIMITS.packageBytes);
  /** Manifests that were read for the solver, and need not be fetched again. */
  const read = session.memo(`read from ${hub.repository}`, () => new Map<string, Buffer>());

  const files = packageFiles(shown, stem, entries, async ({ file }, take, span) => {
    const there = await held.find(file);
    if (there) return streamReusable(session, there, take, span);
    const blocks: Buffer[] = [];
    const add: ContentSink['add'] = (produce) => {
      blocks.length = 0;
      return HASH_ONLY.add((write) =>
        produce((block) => {
          blocks.push(Buffer.from(block));
          write(block);
        }),
      );
    };
    if (!read.has(file.oid)) {
      await downloadFile({ session, hub, commit, file }, { ...HASH_ONLY, add });
      read.set(file.oid, Buffer.concat(blocks));
    }
    take(read.get(file.oid) as Buffer);
  });
  const readable: PackageFiles = {
    ...files,
    head: async (path) => (read.has(listed.get(path)?.oid ?? '') ? files.head(path) : undefined),
    async nearby(path) {
      const other = posix.join(top, path);
      const found = other.startsWith('..') ? [] : await hub.filesAt(commit, other);
      return found.length === 0
        ? undefined
        : listedPackage(session, hub, commit, other, baseName(other), below(other, found)).files();
    },
  };

  /** The files at hand, and one of each content that is not. */
  const split = async ({
    reusableFiles = [],
  }: FetchHints): Promise<{ found: Map<HubFile, ReusableFile>; lacking: HubFile[] }> => {
    const found = await held.findAll([...listed.values()], reusableFiles);
    const lacking = groupBy(
      [...listed.values()].filter((file) => !found.has(file)),
      ({ oid }) => oid,
    );
    return { found, lacking: [...lacking.values()].map(([file]) => file) };
  };

  return {
    files: async () => readable,
    peek: async () => readable,
    stamp: async () =>
      ['hub files', ...entries.map(({ path, file }) => `${file.oid} ${file.lfs?.sha256} ${path}`)].join('\n'),
    archiveSize: async () => undefined,
    async estimate(hints) {
      const bytes = sumOf((await split(hints)).lacking, (file) => file.size);
      return { downloadBytes: bytes, storeBytes: bytes };
    },
    async fetch({ sink, subject, admit, ...hints }) {
      const { found, lacking } = await split(hints);
      const downloaded = sumOf(lacking, (file) => file.size);
      admit(downloaded, size, true);
      const contents = new Map<string, Content>([...found].map(([{ oid }, { entry }]) => [oid, entry]));
      const lanes = lacking.length === 0 ? 1 : await hub.asking(async (http) => 2 * http.jobs);
      await withProgress(session.emit, { activity: 'download', subject, totalBytes: smallBytes(lacking) }, (advance) =>
        mapLimited(lacking, lanes, async (file) => {
          const bytes = read.get(file.oid);
          if (bytes) advance(smallBytes([file]));
          const content = await (bytes
            ? sink.add(async (write) => write(bytes))
            : downloadFile({ session, hub, commit, file, advance }, sink));
          contents.set(file.oid, content);
          held.note(file, content);
        }),
      );
      return {
        tree: treeOf(entries.map(({ path, file }) => ({ ...(contents.get(file.oid) as Content), path }))),
        downloaded,
      };
    },
  };
}

function below(folder: string, files: readonly HubFile[]): Map<string, HubFile> {
  const inner = files.map(
    (file) => [file.path.normalize('NFC').slice(folder === '.' ? 0 : folder.length + 1), file] as const,
  );
  return new Map(inner.filter(([path]) => !isIgnored(path)));
}

function archivePackage(
  session: Session,
  hub: Hub,
  { commit, from, unpack }: Where,
  file: HubFile,
  engine: Engine,
): HubPackage {
  const [shown, name] = [hub.shown(commit, file.path), baseName(file.path)];
  const remote = remoteOrigin(
    session,
    { kind: 'url', target: hub.urlOf(commit, file), from, unpack },
    engine,
    name,
    shown,
  );
  const stamp = `hub archive ${file.oid} ${file.lfs?.sha256} ${partFor({ from, unpack }, engine, name).id}`;
  const files = async (ask: () => Promise<PackageFiles | undefined>): Promise<PackageFiles | undefined> => {
    const known = await remembered(session, stamp);
    return known ? session.store.files(known.tree, shown, remote.stem) : hub.asking(ask);
  };
  return {
    files: async () => (await files(remote.files)) as PackageFiles,
    peek: () => files(remote.peek),
    findings: async () => (await files(remote.files))?.findings ?? [],
    stamp: async () => stamp,
    archiveSize: async () => file.size,
    estimate: (hints) => hub.asking(async () => remote.estimate?.(hints)),
    fetch: (options) =>
      hub.asking(async () => {
        const fetched = await remote.fetch(options);
        if (fetched.archive && fetched.archive.sha256 !== (file.lfs?.sha256 ?? fetched.archive.sha256))
          throw otherBytes(shown);
        return fetched;
      }),
  };
}

/** The package at a path of a commit. Nothing is fetched until it is asked. */
export function hubOrigin(session: Session, { address }: HubSpec, engine: Engine, where: Where): Origin {
  const { commit, path = '.', from, unpack } = where;
  return session.memo(`hub origin ${address.target} ${commit} ${path} ${from} ${unpack} ${engine.name}`, (): Origin => {
    const hub = Hub.at(session, address);
    const name = baseName(path === '.' ? hub.repository : path);
    const inside = once(async () => {
      const found = await hub.filesAt(commit, path);
      const [first] = found;
      if (!first)
        throw errorAt(
          'not-found',
          address.place,
          `there is no ${hub.shown(commit, path)}`,
          'check the path, and its letter case',
        );
      if (first.path.normalize('NFC') !== path) {
        const all = below(path, found);
        const isOwn = await ownFiles(engine, await listedPackage(session, hub, commit, path, name, all).files());
        return listedPackage(session, hub, commit, path, name, new Map([...all].filter(([inner]) => isOwn(inner))));
      }
      const part = partFor(where, engine, name);
      return part.lone === undefined
        ? archivePackage(session, hub, where, first, engine)
        : listedPackage(session, hub, commit, posix.dirname(path), stemFor(name, part), new Map([[name, first]]));
    });
    return {
      shown: hub.shown(commit, path),
      stem: stemOf(name),
      isRemote: true,
      borrows: true,
      files: async () => (await inside()).files(),
      peek: async (hints) => (await inside()).peek(hints),
      findings: async () => (await (await inside()).findings?.()) ?? [],
      exists: () =>
        hub.commitOf(commit).then(
          () => true,
          (error: unknown) => (hasCode(error, 'not-found') ? false : Promise.reject(error)),
        ),
      stamp: async () => (await inside()).stamp(),
      archiveSize: async () => (await inside()).archiveSize(),
      estimate: async (hints) => (await inside()).estimate(hints),
      fetch: async (options) => (await inside()).fetch(options),
    };
  });
}
