import { remove } from '../disk/files.js';
import { type PackageFiles, stemOf } from '../model/package-files.js';
import { once } from '../model/tasks.js';
import { publicUrl } from '../model/urls.js';
import { archiveFiles, archiveKind } from '../transfer/archive.js';
import { download } from '../transfer/download.js';
import type { Reply } from '../transfer/http.js';
import { probe, type RemoteFile } from '../transfer/remote-file.js';
import { archiveOrigin } from './local-origin.js';
import type { Origin, Taken, Taking } from './origin.js';
import type { Session } from './session.js';

function stemOfUrl(url: string): string {
  const name = new URL(url).pathname.split('/').at(-1) ?? '';
  try {
    return stemOf(decodeURIComponent(name));
  } catch {
    return stemOf(name);
  }
}

/** An archive at a URL. A ZIP is read by range; anything else, or a server without ranges, is downloaded once. */
export function remoteOrigin(session: Session, url: string): Origin {
  const shown = publicUrl(url);
  const stem = stemOfUrl(url);
  let saving: Promise<string> | undefined;
  const save = (subject: string, started?: Reply): Promise<string> => {
    saving ??= (async () => {
      const file = await session.store.scratchPath();
      await download(session, await session.http(url), { url, file, subject, started });
      return file;
    })();
    return saving;
  };
  const saved = async (subject: string): Promise<Origin> => archiveOrigin(session, await save(subject), shown, stem);

  const ask = async (keepWhole: boolean): Promise<RemoteFile | undefined> => {
    const answer = await probe(await session.http(url), url);
    if ('remote' in answer) return answer.remote;
    if (keepWhole) await save(shown, answer.reply);
    else answer.reply?.discard();
    return undefined;
  };
  const remote = once(() => ask(true));
  const byRange = async (file: RemoteFile | undefined): Promise<PackageFiles | undefined> =>
    file && (await archiveKind(file)) === 'zip' ? archiveFiles((work) => work(file), stem) : undefined;

  return {
    shown,
    stem,
    isRemote: true,
    files: once(async () => (await byRange(await remote())) ?? (await saved(shown)).files()),
    glance: once(async () => byRange(await ask(false))),
    async stamp(): Promise<string | undefined> {
      const file = await remote();
      return file?.validator && file.stamp;
    },
    archiveSize: async () => (await remote())?.size ?? (await saved(shown)).archiveSize(),
    async take(taking: Taking): Promise<Taken> {
      const taken = await (await saved(taking.subject)).take(taking);
      remove(await save(taking.subject));
      saving = undefined;
      return taken;
    },
  };
}
