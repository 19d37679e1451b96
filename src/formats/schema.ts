import * as z from 'zod/mini';
import { type ErrorCode, errorAt, formatPlace } from '../model/errors.js';
import { nameProblem, packageNameProblem, pathProblem } from '../model/names.js';
import { isRange } from '../model/range.js';
import { didYouMean } from '../model/suggest.js';
import { isCommitId, isVersion } from '../model/version.js';
import { listOf, quote } from '../model/words.js';
import { placesAt, plainValue } from './yaml.js';
import type { YamlNode } from './yaml-node.js';

/** A fault in one value, and what to do about it. */
export interface Fault {
  readonly message: string;
  readonly hint: string;
}

/** Text that passes a check of our own. */
export function checkedText(check: (text: string) => Fault | undefined): z.ZodMiniString<string> {
  return z.string().check((payload) => {
    const fault = check(payload.value);
    if (fault) payload.issues.push({ code: 'custom', input: payload.value, message: fault.message, params: fault });
  });
}

/** The words that each `oneOf` accepts, for a JSON Schema. */
export const CHOICES = new WeakMap<object, readonly string[]>();

/** One of a fixed set of words. */
export function oneOf<const T extends string>(what: string, choices: readonly T[]): z.ZodMiniType<T, string> {
  const find = (text: string): T | undefined => choices.find((choice) => choice === text.toLowerCase());
  const known = checkedText((text) =>
    find(text) === undefined
      ? { message: `unknown ${what} ${quote(text)}`, hint: didYouMean(text, choices, `use ${listOf(choices, 'or')}`) }
      : undefined,
  );
  CHOICES.set(known, choices);
  return z.pipe(
    known,
    z.transform((text) => find(text) as T),
  );
}

/** A mapping with these keys only; any other gets a suggestion. */
export function section<S extends z.core.$ZodLooseShape>(shape: S): z.ZodMiniObject<S, z.core.$strict> {
  const keys = Object.keys(shape);
  return z.strictObject(shape, {
    error: (issue) => (issue.code === 'unrecognized_keys' ? keys.join(' ') : undefined),
  });
}

function namedAs(problemOf: (text: string) => string | undefined): z.ZodMiniString<string> {
  return checkedText((text) => {
    const problem = problemOf(text);
    return problem
      ? { message: `the name ${quote(text)} ${problem}`, hint: 'use a name that a folder can have' }
      : undefined;
  });
}

/** A name that can be a folder. */
export const nameText = namedAs(nameProblem);

/** The name of a package of any engine. */
export const packageText = namedAs(packageNameProblem);

/** A path that stays inside its folder. */
export const pathText = checkedText((text) => {
  const problem = pathProblem(text);
  return problem ? { message: `the path ${quote(text)} ${problem}`, hint: 'use a relative path with /' } : undefined;
});

/** One version. */
export const versionText = checkedText((text) =>
  isVersion(text) ? undefined : { message: `${quote(text)} is not a version`, hint: 'write one such as 1.2.0' },
);

/** A range of versions. */
export const rangeText = checkedText((text) => {
  if (isRange(text)) return undefined;
  const hint = /^(?:latest|newest|any)$/i.test(text)
    ? 'write "*" for the newest version'
    : 'write a range as npm does: 1.2.3, ^1.2, ~1.2, ">=1.2 <3" or "*"';
  return { message: `${quote(text)} is not a version range`, hint };
});

/** SHA-256 in hex. */
export const digestText = checkedText((text) =>
  /^[0-9a-f]{64}$/.test(text)
    ? undefined
    : { message: `${quote(text)} is not a SHA-256`, hint: 'it has 64 hex digits' },
);

const KINDS: Readonly<Record<string, string>> = { object: 'a mapping', record: 'a mapping', array: 'a list' };

interface Located extends Fault {
  readonly path: readonly PropertyKey[];
  readonly onKey?: boolean;
}

function describe(issue: z.core.$ZodIssue, above: readonly PropertyKey[]): Located[] {
  const path = [...above, ...issue.path];
  const name = path.length > 0 ? quote(String(path.findLast((step) => typeof step === 'string'))) : 'the file';
  const mistyped = (kinds: string): Located[] => [
    issue.input === undefined
      ? { path, message: `${name} is missing`, hint: `add ${name} here` }
      : {
          path,
          message: `${name} must be ${kinds}`,
          hint: Array.isArray(issue.input)
            ? 'drop the dash before each entry'
            : 'check the indentation, and for a space after each colon',
        },
  ];
  switch (issue.code) {
    case 'custom':
      return [{ path, message: issue.message, hint: String(issue.params?.hint) }];
    case 'unrecognized_keys':
      return issue.keys.map((key) => {
        const known = issue.message.split(' ');
        const hint = didYouMean(key, known, `the keys here are ${listOf(known, 'and', 12)}`);
        return { path: [...path, key], onKey: true, message: `unknown key ${quote(key)}`, hint };
      });
    case 'invalid_key':
      return issue.issues.flatMap((inner) => describe(inner, path)).map((fault) => ({ ...fault, onKey: true }));
    case 'invalid_type':
      return mistyped(KINDS[issue.expected] ?? 'a single value');
    case 'invalid_union': {
      const fits = issue.errors.find(
        (branch) => !branch.some((one) => one.code === 'invalid_type' && one.path.length === 0),
      );
      return fits ? fits.flatMap((inner) => describe(inner, path)) : mistyped('a single value or a mapping');
    }
    default:
      return [{ path, message: `${name} has a value that is not allowed`, hint: 'check it against the docs' }];
  }
}

/** Checks YAML against a schema. All faults go in one error, unknown keys first, since they often cause the rest. */
export function checkYaml<T>(schema: z.ZodMiniType<T>, root: YamlNode, code: ErrorCode, hint?: string): T {
  const result = schema.safeParse(plainValue(root) ?? {}, { reportInput: true });
  if (result.success) return result.data;
  const faults = result.error.issues
    .flatMap((issue) => describe(issue, []))
    .map((fault) => ({ ...fault, place: placesAt(root, fault.path)[fault.onKey ? 'key' : 'value'] }))
    .sort((a, b) => Number(b.onKey ?? false) - Number(a.onKey ?? false) || (a.place.line ?? 0) - (b.place.line ?? 0));
  const [first = { place: root.place, message: 'this file is not valid', hint: 'check it against the docs' }] = faults;
  const more = faults.slice(1, 8).map((fault) => `\n${formatPlace(fault.place)}: ${fault.message}`);
  throw errorAt(code, first.place, first.message + more.join(''), hint ?? first.hint);
}

/** A git commit's whole id. */
export const commitText = checkedText((text) =>
  isCommitId(text) ? undefined : { message: `${quote(text)} is not a commit`, hint: 'it has 40 or 64 hex digits' },
);

/** As `pathText`, or `.` for the folder itself. */
export const folderText = z.union([z.literal('.'), pathText]);
