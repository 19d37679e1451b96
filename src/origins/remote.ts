import { type ArchiveLender, loneFiles, zipFiles } from '../archive/archive.js';
import type { Contents } from '../archive/unpack.js';
import { admitted, contentsOf, unpackAndHash, unpackMembers } from '../archive/unpack.js';
import type { ZipMember } from '../archive/zip/header.js';
import { sumOf } from '../collections/order.js';
import { once } from '../collections/tasks.js';
import { inspect } from '../disk/files.js';
import { assertSpace } from '../disk/space.js';
import type { Engine } from '../engines/engine.js';
import type { Reply } from '../http/exchange.js';
import { mayWorkWhole } from '../http/failures.js';
import { probe, type RemoteFile } from '../http/remote-file.js';
import { messageOf } from '../model/errors.js';
import type { PackageFiles } from '../model/files/package-files.js';
import { withFallback } from '../model/files/package-files.js';
import { treeOf } from '../model/files/tree.js';
import type { Location } from '../model/location.js';
import { baseName } from '../model/names.js';
import { percentDecoded, publicUrl } from '../model/urls.js';
import { downloadWhole, stillToFetch, withSpans } from '../session/download.js';
import type { Session } from '../session/session.js';
import type { Estimate } from '../store/reusable.js';
import { archiveOrigin } from './local.js';
import type { Fetched, FetchHints, FetchOptions, Origin } from './origin.js';
import { partFor, stemFor } from './origin.js';
import { zipDelta } from './zip-delta.js';

/** With nothing to borrow, an archive below this size is best fetched in one request. */
const SMALL = 1024 * 1024;

/** A file of this size takes long enough for the order of work to matter. */
const LONG = 32 * 1024 * 1024;

/** A remote archive whose server answers ranges. */
interface Ranged {
  readonly remote: RemoteFile;
  readonly contents: Contents;
  /** Set when the package is only one folder of it. */
  readonly isPart: boolean;
}

function longest(members: readonly ZipMember[], count: number): ZipMember[] {
  return members
    .filter(({ size }) => size >= LONG)
    .sort((a, b) => b.size - a.size)
    .slice(0, count);
}

async function takeByRanges(
  session: Session,
  { remote, contents, isPart }: Ranged,
  options: FetchOptions,
): Promise<Fetched> {
  const { locked, reusableFiles = [], subject } = options;
  const delta = locked && contents.kind === 'zip' ? zipDelta(remote.size, contents.members, reusableFiles) : undefined;
  const spans = delta?.spans ?? [{ start: 0, end: remote.size }];
  const needed = delta?.needed ?? (contents.kind === 'zip' ? contents.members : []);
  // One thread inflates each file, so the longest start at once, and one thread is left for the rest. An archive that is
  // hashed too has to come in order.
  const abreast = delta ? longest(needed, session.threads.cores - 1) : [];
  const members = [...abreast, ...needed.filter((member) => !abreast.includes(member))];
  assertSpace([
    { path: session.store.folder, bytes: stillToFetch(session, remote, spans) + sumOf(members, ({ size }) => size) },
  ]);
  const { result, downloaded } = await withSpans(
    session,
    { remote, spans, abreast, subject },
    async (spool): Promise<Fetched> => {
      if (!delta) return unpackAndHash(session, spool, contents, options);
      return {
        tree: treeOf([
          ...delta.reused,
          ...(await unpackMembers(session, spool, members, { ...options, isPinned: true })),
        ]),
      };
    },
  );
  return { ...result, downloaded: downloaded + (isPart ? 0 : (delta?.overhead ?? 0)) };
}

/**
 * An archive at a URL. It is fetched with several range requests at once, and of a locked ZIP only the entries that
 * this machine lacks. Whatever goes wrong with that, one plain request for the whole archive has the last word.
 */
export function remoteOrigin(
  session: Session,
  location: Location,
  engine: Engine | undefined,
  name: string = percentDecoded(baseName(new URL(location.target).pathname)),
  shown: string = publicUrl(location.target),
): Origin {
  const { target: url, from } = location;
  const part = partFor(location, engine, name || 'file');
  const stem = stemFor(name, part);
  let saving: Promise<string> | undefined;
  let probing: Promise<Ranged | undefined> | undefined;
  const save = (subject: string, started?: Reply): Promise<string> =>
    (saving ??= downloadWhole(session, url, subject, started));
  const saved = async (subject: string): Promise<Origin> =>
    archiveOrigin(session, await save(subject), shown, name, part);

  /** With a subject, the download that a server without ranges starts is kept. */
  const ranged = (subject?: string, { locked }: FetchHints = {}): Promise<Ranged | undefined> =>
    (probing ??= (async () => {
      const answer = await probe(await session.http(url), url, locked?.archive?.size);
      if ('remote' in answer)
        return { remote: answer.remote, contents: await contentsOf(answer.remote, part), isPart: from !== undefined };
      if (subject === undefined) answer.reply?.discard();
      else await save(subject, answer.reply);
      return undefined;
    })().catch((error: unknown) => (mayWorkWhole(error) ? undefined : Promise.reject(error))));
  const giveUpRanges = (error: unknown): void => {
    if (!mayWorkWhole(error)) throw error;
    sayWhyWhole(messageOf(error).split('\n')[0] ?? '');
    probing = Promise.resolve(undefined);
  };
  const sayWhyWhole = (why: string): void =>
    session.emit({ type: 'note', message: `${why}; fetching the whole archive` });

  const byRange = async (found: Ranged | undefined): Promise<PackageFiles | undefined> => {
    if (!found) return undefined;
    const lend: ArchiveLender = (work) => work(found.remote);
    if (part.lone !== undefined) return loneFiles(lend, found.remote, stem, part.lone);
    return found.contents.kind === 'zip' ? zipFiles(lend, shown, stem, found.contents.members) : undefined;
  };

  const isSmall = ({ locked, reusableFiles = [] }: FetchHints): boolean =>
    reusableFiles.length === 0 && (locked?.archive?.size ?? Infinity) < SMALL;

  const tryRanges = async (options: FetchOptions): Promise<Fetched | undefined> => {
    const { locked, subject } = options;
    const found = saving || isSmall(options) ? undefined : await ranged(subject, options);
    // With neither a validator nor a digest, nothing would show that all parts are of one file.
    if (!found || !(found.remote.validator || locked)) return undefined;
    admitted(found.contents, options);

    try {
      const fetched = await takeByRanges(session, found, options);
      if (!locked || fetched.tree.digest === locked.tree) return fetched;
      sayWhyWhole(`the parts of ${shown} do not add up to the locked ${subject}`);
      return undefined;
    } catch (error) {
      giveUpRanges(error);
      return undefined;
    }
  };

  const savedFiles = once(async () => (await saved(shown)).files());
  const files = once(async () => {
    const parts = await byRange(await ranged(shown));
    return parts
      ? withFallback(parts, async (error) => {
          if (!saving) giveUpRanges(error);
          return savedFiles();
        })
      : savedFiles();
  });

  return {
    shown,
    stem,
    isRemote: true,
    files,
    findings: async () => (await files()).findings ?? [],
    peek: async () => byRange(await ranged()),
    async stamp(): Promise<string | undefined> {
      const remote = (await ranged(shown))?.remote;
      return remote?.validator && `${remote.stamp}\n${part.id}`;
    },
    archiveSize: async () => (await ranged(shown))?.remote.size ?? (await saved(shown)).archiveSize(),
    async estimate(known: FetchHints): Promise<Estimate | undefined> {
      const { reusableFiles = [] } = known;
      const canSave =
        reusableFiles.length > 0 || from !== undefined || inspect(session.store.partialPath(publicUrl(url)));
      const found = canSave ? await ranged(undefined, known) : undefined;
      if (found?.contents.kind !== 'zip') return undefined;
      const { spans, needed, overhead } = zipDelta(found.remote.size, found.contents.members, reusableFiles);
      return {
        downloadBytes: stillToFetch(session, found.remote, spans) + (found.isPart ? 0 : overhead),
        storeBytes: sumOf(needed, ({ size }) => size),
      };
    },
    async fetch(options: FetchOptions): Promise<Fetched> {
      const parts = await tryRanges(options);
      if (parts) return parts;
      const fetched = await (await saved(options.subject)).fetch(options);
      await session.discard(await save(options.subject));
      saving = undefined;
      return { ...fetched, downloaded: fetched.archive?.size };
    },
  };
}
