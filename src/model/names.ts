import { LIMITS } from './limits.js';

const WINDOWS_DEVICE = /^(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$)/i;

/** Why Windows cannot hold this path, if it cannot. */
export function windowsPathProblem(path: string): string | undefined {
  if (/[<>:"|?*]/.test(path)) return 'has one of < > : " | ? *, which Windows does not allow';
  const segments = path.split('/');
  if (segments.some((segment) => /[. ]$/.test(segment))) return 'has a part that ends in a dot or a space';
  if (segments.some((segment) => WINDOWS_DEVICE.test(segment))) return 'is the name of a Windows device';
  return undefined;
}

const PLAIN_PATH = /^\w[\w.-]*(?:\/\w[\w.-]*)*$/;

/** Why a path could leave its folder or cannot be a line of a tree digest, if so. */
export function pathProblem(path: string): string | undefined {
  if (path.length < 128 && PLAIN_PATH.test(path)) return undefined;
  if (path.startsWith('/') || /^[A-Za-z]:/.test(path)) return 'is an absolute path';
  if (/\p{Cc}/u.test(path)) return 'has a control character';
  if (path.includes('\\')) return 'has a backslash';
  const segments = path.split('/');
  if (segments.includes('..')) return 'leaves its folder through ".."';
  if (segments.some((segment) => segment === '' || segment === '.')) return 'has an empty part';
  if (Buffer.byteLength(path) > LIMITS.pathBytes) return `is longer than ${LIMITS.pathBytes} bytes`;
  if (segments.length > LIMITS.nesting) return `is more than ${LIMITS.nesting} folders deep`;
  if (segments.some((segment) => Buffer.byteLength(segment) > 255)) return 'has a part longer than 255 bytes';
  return undefined;
}

/** Why text cannot name a package, an engine entry, a source or an environment, if so. Names become folders. */
export function nameProblem(name: string): string | undefined {
  if (name === '') return 'is empty';
  if (name.includes('/')) return 'has a slash';
  if (/^[.\s]/.test(name)) return 'starts with a dot or a space';
  if (name === '__proto__') return 'is reserved';
  if (Buffer.byteLength(name) > 128) return 'is longer than 128 bytes';
  return pathProblem(name) ?? windowsPathProblem(name);
}

/** The folders above a path, outermost first: `a` and `a/b` for `a/b/c`. */
export function parentsOf(path: string): string[] {
  const parents: string[] = [];
  for (let slash = path.indexOf('/'); slash >= 0; slash = path.indexOf('/', slash + 1)) {
    parents.push(path.slice(0, slash));
  }
  return parents;
}

/** The folder that holds a path inside a package; empty at its top. */
export function folderOf(path: string): string {
  return path.slice(0, Math.max(0, path.lastIndexOf('/')));
}

/** The last part of a path inside a package. */
export function baseName(path: string): string {
  return path.slice(path.lastIndexOf('/') + 1);
}

/** A path as manifests write it, with backslashes, `./` or doubled slashes, in the form that trees use. */
export function tidyPath(path: string): string {
  if (PLAIN_PATH.test(path)) return path;
  const text = path.normalize('NFC').replaceAll('\\', '/');
  const segments = text.split('/').filter((segment) => segment !== '' && segment !== '.');
  return (text.startsWith('/') ? '/' : '') + segments.join('/');
}

/** Whether a path is what a file manager or git leaves behind, which is never part of a package. */
export function isIgnored(path: string): boolean {
  return /(?:^|\/)(?:__MACOSX|\.git|\.DS_Store|Thumbs\.db|desktop\.ini|\._[^/]*)(?:\/|$)/.test(path);
}

/** As `nameProblem`, for a package whose name may start with its owner's, as in `owner/name`. */
export function packageNameProblem(name: string, hasOwners: boolean = true): string | undefined {
  const parts = name.split('/');
  return hasOwners && parts.length <= 4 && !parts.includes('..')
    ? parts.map(nameProblem).find((problem) => problem)
    : nameProblem(name);
}

/** The name of a state folder inside its root. One beside it is named `.<root>` and then this. */
export const STATE_FOLDER = '.worldlock';

/** A package's name as a lock spells it: one with an owner is in lower case. */
export function spelledName(name: string): string {
  return name.includes('/') ? name.replace(/[A-Z]/g, (letter) => letter.toLowerCase()) : name;
}
