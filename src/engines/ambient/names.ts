import { createHash } from 'node:crypto';

/** A package's manifest. */
export const MANIFEST = 'ambient.toml';

/** The name of the core schema, which every package sees and which has no id. */
export const CORE = 'ambient_core';

/** The engine turns identifiers into Rust, so that language's keywords are taken, and one word of its own. */
const RESERVED = new Set(
  `abstract as async await become box break const continue crate do dyn else extern false final fn for if impl in
   let loop macro match mod move mut optional override priv pub ref return self Self static struct super trait true try type typeof
   unsafe unsized use virtual where while yield`.split(/\s+/),
);

/** Why text is not an identifier in this letter case, if it is not. */
export function identifierProblem(text: string, style: 'snake_case' | 'PascalCase'): string | undefined {
  if (RESERVED.has(text)) return 'is a reserved word';
  const fits =
    style === 'snake_case'
      ? /^[a-z][a-z0-9_]*$/.test(text)
      : /^[A-Z][A-Za-z0-9]*$/.test(text) && !/[A-Z]{2}(?![a-z])|\d[a-z]/.test(text);
  return fits ? undefined : `is not ${style}`;
}

/** Why text is not a package id, if it is not. An id is 12 bytes and the first 8 of their SHA-256, in base32. */
export function idProblem(id: string): string | undefined {
  if (!/^[a-z2-7]{32}$/i.test(id)) return 'is not 32 characters of a to z and 2 to 7';
  const bits = [...id.toLowerCase()].reduce(
    (all, digit) => all * 32n + BigInt('abcdefghijklmnopqrstuvwxyz234567'.indexOf(digit)),
    0n,
  );
  const bytes = Buffer.from(bits.toString(16).padStart(40, '0'), 'hex');
  const sum = createHash('sha256').update(bytes.subarray(0, 12)).digest();
  return sum.subarray(0, 8).equals(bytes.subarray(12)) ? undefined : 'has a wrong checksum';
}
