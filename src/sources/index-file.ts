import { parseJson } from '../formats/json.js';
import type { Value } from '../formats/value.js';
import { WorldlockError } from '../model/errors.js';

/** The error for an answer that is not the index that was asked for. */
export function notAnIndex(url: string, why: string): WorldlockError {
  return new WorldlockError('source-invalid', `${url} is not a package index: ${why}`, {
    hint: "check the source's url; a login page or a proxy may also be in the way",
  });
}

/** Parses a server's index. */
export function parseIndexJson(bytes: Buffer, url: string): Value {
  if (/^\s*</.test(bytes.toString('utf8', 0, 256))) throw notAnIndex(url, 'it is a web page');
  return parseJson(bytes, url, 'source-invalid').root;
}
