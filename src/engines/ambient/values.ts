/** The primitive types, and the values that a manifest may give for each. */
import type { Value } from '../../formats/value.js';

interface Primitive {
  readonly words: string;
  fits(value: Value): boolean;
}

const CONSTANTS = ['PI', '-PI', 'FRAC_PI_2', '-FRAC_PI_2'];
const FLOAT: Primitive = {
  words: 'a number with a decimal point, "PI", "FRAC_PI_2" or a negative of those',
  fits: (value) => (value.type === 'number' && !value.isInteger) || CONSTANTS.includes(value.string ?? ''),
};
const UNWRITABLE: Primitive = { words: 'left out, as this type has no form in a manifest', fits: () => false };

function integer(bits: number, isSigned: boolean): Primitive {
  const [least, beyond] = isSigned ? [-(2 ** (bits - 1)), 2 ** (bits - 1)] : [0, 2 ** bits];
  return {
    words: bits < 64 ? `an integer from ${least} to ${beyond - 1}` : `an integer${isSigned ? '' : ', 0 or more'}`,
    fits: ({ isInteger, number = 0 }) => isInteger && number >= least && (bits === 64 || number < beyond),
  };
}

function vector(length: number, element: Primitive): Primitive {
  return {
    words: `a list of ${length} ${element === FLOAT ? 'numbers with decimal points' : 'integers'}`,
    fits: ({ items }) => items.length === length && items.every(element.fits),
  };
}

function orIdentity({ words, fits }: Primitive): Primitive {
  return { words: `"Identity" or ${words}`, fits: (value) => value.string === 'Identity' || fits(value) };
}

type Named = [string, Primitive];

/** Every primitive type by name. */
export const PRIMITIVES: ReadonlyMap<string, Primitive> = new Map<string, Primitive>([
  ['Empty', { words: 'anything', fits: () => true }],
  ['Bool', { words: 'true or false', fits: (value) => value.type === 'boolean' }],
  ['String', { words: 'text', fits: (value) => value.type === 'string' }],
  ['EntityId', { words: '16 bytes in base64', fits: (value) => /^[A-Za-z0-9+/]{22}==$/.test(value.string ?? '') }],
  ['F32', FLOAT],
  ['F64', FLOAT],
  ['Mat4', orIdentity(vector(16, FLOAT))],
  ['Quat', orIdentity(vector(4, FLOAT))],
  ['Duration', UNWRITABLE],
  ...[8, 16, 32, 64].flatMap((bits): Named[] => [
    [`U${bits}`, integer(bits, false)],
    [`I${bits}`, integer(bits, true)],
  ]),
  ...[2, 3, 4].flatMap((size): Named[] => [
    [`Vec${size}`, vector(size, FLOAT)],
    [`Uvec${size}`, vector(size, integer(32, false))],
    [`Ivec${size}`, vector(size, integer(32, true))],
  ]),
  ...['Mesh', 'Texture', 'Sampler', 'Material'].map((what): Named => [`Procedural${what}Handle`, UNWRITABLE]),
]);

/** A type with its names looked up. */
export interface ValueType {
  readonly container?: string;
  /** A primitive's name, or an enum's members. */
  readonly element: string | readonly string[];
}

/** What a value of this type would have to be, if this one does not fit. */
export function misfit({ container, element }: ValueType, value: Value): string | undefined {
  if (typeof element !== 'string') {
    if (container) return 'left out, as only containers of primitives have a form in a manifest';
    return element.includes(value.string ?? '') ? undefined : `one of ${element.join(', ')}`;
  }
  const { words, fits } = PRIMITIVES.get(element) ?? UNWRITABLE;
  if (!container) return fits(value) ? undefined : words;
  const isShort = container === 'Vec' || value.items.length <= 1;
  if (value.type === 'array' && isShort && value.items.every(fits)) return undefined;
  return `a list${container === 'Vec' ? '' : ' of at most one item'}, in which each is ${words}`;
}
