/** Reads what was typed after `add`: a name with a range, or the address of a package. */

import { dirname, resolve } from 'node:path';
import { defined } from '../../collections/order.js';
import { follow } from '../../disk/files.js';
import { describePackage } from '../../engines/describe.js';
import type { Manifest } from '../../engines/format.js';
import { withValue } from '../../environment/edit-yaml.js';
import type { EngineRequest } from '../../environment/environment.js';
import { pathInFile } from '../../environment/paths.js';
import { readEnvironment } from '../../environment/read.js';
import { errorAt, WorldlockError } from '../../model/errors.js';
import { stemOf } from '../../model/files/kinds.js';
import { fuelFolder, fuelName, fuelVersion, parseFuelUrl } from '../../model/fuel.js';
import { type Location, userPath } from '../../model/location.js';
import { nameProblem, tidyPath } from '../../model/names.js';
import { ANY } from '../../model/range.js';
import { isHttpUrl, publicUrl } from '../../model/urls.js';
import { quote } from '../../model/words.js';
import { openOrigin } from '../../origins/open.js';
import type { Session } from '../../session/session.js';
import { assertNotOneFile, engineOfLoneFile, engineOfPackage } from '../look/validate.js';
import type { Operation } from '../operation.js';
import type { AddOptions } from './add.js';
import type { Draft } from './draft.js';
import { labelFor, splitLabel } from './entries.js';

/** One package to list, with the keys of its entry. */
export interface Addition {
  readonly label: string;
  readonly name: string;
  readonly range: string | undefined;
  readonly isLatest?: boolean;
  readonly links?: Manifest['links'];
  readonly keys: Readonly<Record<string, string>>;
}

/** The keys of a package's entry that the options give. Paths are turned to start at the file. */
function keysOf({ host }: Session, file: string, options: AddOptions): Record<string, string> {
  const { source, url, path, git, ref, from, overlay, into, unpack } = options;
  const absent = [path, overlay].find((one) => one !== undefined && !follow(userPath(host, one)));
  if (absent !== undefined)
    throw new WorldlockError('not-found', `there is no ${absent}`, {
      hint: `${absent === overlay ? 'make that folder, with the files to lay over the package; ' : ''}a path on the command line starts at the current folder`,
    });
  const inFile = (typed: string | undefined): string | undefined =>
    typed && follow(userPath(host, typed)) ? pathInFile(host, file, typed) : typed;
  return defined({
    source,
    url,
    path: inFile(path),
    git: inFile(git),
    ref,
    from,
    unpack: unpack?.toString(),
    into,
    overlay: inFile(overlay),
  }) as Record<string, string>;
}

/** The key and value for an address that was typed in place of a name, if it is one. */
async function addressIn(
  session: Operation,
  file: string,
  typed: string,
  { ref }: AddOptions,
): Promise<Record<string, string> | undefined> {
  const { host } = session;
  const isPath =
    /^(?:\.|~|[\\/]|[A-Za-z]:[\\/])/.test(typed) ||
    (!isHttpUrl(typed) &&
      (/[\\/]/.test(typed) || stemOf(typed) !== typed || engineOfLoneFile(session, typed)) &&
      follow(userPath(host, typed)));
  if (session.sourceTypes.some(({ scheme }) => scheme && typed.toLowerCase().startsWith(scheme))) return { url: typed };
  for (const type of isPath || typed.includes(':') ? session.sourceTypes.filter(({ inline }) => inline) : []) {
    const location: Location = isPath
      ? { kind: 'path', target: userPath(host, typed) }
      : { kind: 'url', target: typed };
    const entry = await type.recognise?.(session, {
      text: typed,
      location,
      written: isPath ? pathInFile(host, file, typed) : typed,
      isAskedFor: ref !== undefined && 'ref' in type.keys,
    });
    if (entry) return { [type.name]: entry[type.addressKeys[0] ?? ''] ?? typed };
  }
  if (isPath) assertNotOneFile(session, typed);
  return isPath ? keysOf(session, file, { packages: [], path: typed }) : isHttpUrl(typed) ? { url: typed } : undefined;
}

/** What to list the package as that some keys lead to: its own name, or else that of its folder. */
async function nameAt(
  session: Operation,
  draft: Draft,
  label: string,
  keys: Addition['keys'],
): Promise<Pick<Addition, 'name' | 'links'>> {
  const folder =
    tidyPath(keys.from ?? '') || (Object.values(keys)[0] ?? '').replace(/[?#].*|[\\/]*(?:\.git)?[\\/]*$/, '');
  const stem = stemOf(folder.replace(/@(?:refs\/\w+\/)?[^/:]*$/, '').replace(/^.*[\\/:]/, ''));
  const listed = nameProblem(stem) ? 'package' : stem;
  const text = withValue(draft.text, ['engines', label, 'packages', listed], keys);
  const entry = readEnvironment(session, draft.file, text).engines.find((one) => one.label === label) as EngineRequest;
  const { inline = {}, source } = entry.packages.find(({ name }) => name === listed) ?? {};
  const [address] = Object.values(inline);
  const [{ name, title, links } = { name: listed }]: Pick<Manifest, 'name' | 'title' | 'links'>[] = address
    ? [await describePackage(entry.engine, await (await openOrigin(session, address, entry.engine)).files())]
    : ((await (await source?.type.open(session, source, entry.engine))?.browse([], 'linux')) ?? []);
  return { name: title !== undefined && !nameProblem(title) ? title : name, links };
}

/** A URL by which an engine's own files would name a package, which is then sought in the sources. */
function addressOnServer(session: Operation, draft: Draft, typed: string, options: AddOptions): Addition | undefined {
  const found = isHttpUrl(typed) ? parseFuelUrl(typed) : undefined;
  const owning = session.engines.all.find(({ resolving }) => resolving.hasOwners);
  if (
    found?.path !== '' ||
    !owning ||
    (options.engine === undefined && !draft.environment.engines.some(({ engine }) => engine === owning))
  )
    return undefined;
  const [name, range] = [fuelName(found), found.number ? fuelVersion(found.number) : undefined];
  const label = labelFor(session, draft, options.engine ?? owning.name, name);
  return { label, name, range, links: { [fuelFolder(found)]: name }, keys: keysOf(session, draft.file, options) };
}

/** Two folders that are both called `assets` are two packages, and the second must not take the first's entry. */
function assertNameIsFree({ environment, file }: Draft, { label, name, keys }: Addition): void {
  const entry = environment.engines.find((one) => one.label === label);
  const [taken] = Object.values(entry?.packages.find((one) => one.name === name)?.inline ?? {});
  const isSame =
    keys.path === undefined
      ? publicUrl(keys.url ?? '') === taken?.portable
      : resolve(dirname(file), keys.path) === taken?.target;
  if (!taken || !entry?.engine.reading.holdsModel || isSame) return;
  throw errorAt(
    'name-collision',
    taken.place,
    `there is already a package ${quote(name)}, from elsewhere`,
    `name the new one, as in \`worldlock add <name> --${keys.path ? 'path' : 'url'} <address>\`; with the name ${name}, it replaces the old`,
  );
}

/** What one argument of `add` stands for. */
export async function additionOf(
  session: Operation,
  draft: Draft,
  typed: string,
  options: AddOptions,
): Promise<Addition> {
  const served = addressOnServer(session, draft, typed, options);
  if (served) return served;
  const address = await addressIn(session, draft.file, typed, options);
  const keys = { ...address, ...keysOf(session, draft.file, options) };
  if (!address) {
    const [, whole = '', range] = /^(.+?)(?:@(.*))?$/s.exec(typed.normalize('NFC')) ?? [];
    const { named, name } = splitLabel(session, draft, whole, options.engine);
    const label = labelFor(session, draft, named, name);
    return { label, name, range: range === 'latest' ? ANY : range || undefined, isLatest: range === 'latest', keys };
  }
  const [only, second] = draft.environment.engines;
  const isAnothers =
    ![undefined, only?.engine].includes(engineOfLoneFile(session, typed)) && !only?.engine.reading.takesAnything;
  const isKnown = options.engine !== undefined || (only && !second && !isAnothers) || address.path === undefined;
  const named = isKnown
    ? options.engine
    : (await engineOfPackage(session, typed, undefined, options.from && tidyPath(options.from))).name;
  const label = labelFor(session, draft, named, undefined);
  const addition = { label, ...(await nameAt(session, draft, label, keys)), range: undefined, keys };
  assertNameIsFree(draft, addition);
  return addition;
}
