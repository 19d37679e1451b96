/** Reads `checksums.xml` and `repository.xml`: which files a module has, and where those that it lacks are. */
import { child, type Element } from '../../formats/xml.js';
import type { PackageFiles } from '../../model/files/package-files.js';
import { pathProblem, tidyPath } from '../../model/names.js';
import { isHttpUrl, urlBelow } from '../../model/urls.js';
import { quote } from '../../model/words.js';
import type { Findings } from '../findings.js';
import type { Asset } from '../format.js';
import { partsOf, readRoots } from './module.js';

const STANDARD_PARTS = ['art', 'client', 'common', 'help', 'server', 'wfs'];

/** The servers in the order in which to try them. The server token means the installed copy, so it is left out. */
function serversIn(entries: readonly Element[], findings: Findings): string[] {
  const masters = entries.filter(({ name }) => name === 'master');
  if (masters[1])
    findings.warning('repository', masters[1], 'a module has only one master', 'make this one a <mirror>');
  return [...masters, ...entries.filter(({ name }) => name === 'mirror')].flatMap((server) => {
    if (isHttpUrl(server.text)) return [server.text];
    if (!/^%WL_?SERVER%/.test(server.text))
      findings.warning(
        'repository',
        server,
        `${quote(server.text)} is neither an http URL nor %WLSERVER%`,
        'correct it',
      );
    return [];
  });
}

/** Every file that a module lists, with its SHA-1 where it states one, and the URLs at which it should be. */
export async function readListing(files: PackageFiles, findings: Findings): Promise<Asset[]> {
  const repository = (await readRoots(files, 'repository.xml', ['module-repository', 'repository'], findings)).flatMap(
    (root) => root.children,
  );
  const servers = serversIn(repository, findings);
  const parts = partsOf(files);
  const listed = new Map<string, Asset>();
  /** The draft's paths start at a part, and the real ones at the module. At the top, the draft's part is `art`. */
  const list = ({ text, place }: Element, part: string | undefined, sha1?: string): void => {
    const given = tidyPath(text).replace(/^\//, '');
    const isWhole = files.sizes.has(given) || [...STANDARD_PARTS, ...parts].some((one) => given.startsWith(`${one}/`));
    const path = part === '' || (part === undefined && isWhole) ? given : `${part ?? 'art'}/${given}`;
    const problem = pathProblem(path);
    if (problem)
      findings.error('listed-path', place, `the path ${quote(text)} ${problem}`, 'name a file inside the module');
    else listed.set(path, { path, place, sha1, urls: servers.map((server) => urlBelow(server, path)) });
  };
  for (const resource of repository.filter(({ name }) => name === 'resource')) list(resource, undefined);
  for (const part of [undefined, ...parts]) {
    const roots = await readRoots(
      files,
      part ? `${part}/checksums.xml` : 'checksums.xml',
      ['checksum-list', 'module-checksum'],
      findings,
    );
    for (const entry of roots.flatMap((root) => (root.name === 'checksum-list' ? root.children : [root]))) {
      const [path, sum] = [
        child(entry, 'resource-path'),
        child(entry, 'checksum-hex-encoded') ?? child(entry, 'checksum'),
      ];
      const sha1 = /^[\da-f]{40}$/i.exec(sum?.text ?? '')?.[0].toLowerCase();
      if (!sha1)
        findings.warning(
          'checksum-form',
          sum ?? entry,
          'this is not a SHA-1, so the file cannot be verified',
          'write its 40 hex digits',
        );
      if (path) list(path, entry.name === 'checksum' ? '' : part, sha1);
      else findings.error('missing-key', entry, `<${entry.name}> has no <resource-path>`, 'add it');
    }
  }
  return [...listed.values()];
}
