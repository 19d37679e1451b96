import { isRange } from '../../model/range.js';

/** A version as Cargo wants it: three numbers, and perhaps a prerelease and a build. */
export function isSemver(text: string): boolean {
  return /^(?:0|[1-9]\d*)(?:\.(?:0|[1-9]\d*)){2}(?:-[\dA-Za-z.-]+)?(?:\+[\dA-Za-z.-]+)?$/.test(text);
}

/** A Cargo requirement as an npm range; undefined when it is none. A bare version is a caret, and a prerelease a pin. */
export function npmRange(requirement: string): string | undefined {
  const bounds = requirement.split(',').map((part) => {
    const [, operator = '', version] =
      /^\s*(=|[<>]=?|~|\^)?\s*(\*|\d+(?:\.(?:\d+|[*xX])){0,2}(?:-[\dA-Za-z.-]+)?)(?:\+\S+)?\s*$/.exec(part) ?? [];
    if (version === undefined) return undefined;
    if (version.includes('-')) return ['', '^', '='].includes(operator) ? version : operator + version;
    return (operator || (/[*xX]/.test(version) ? '' : '^')) + version;
  });
  const range = bounds.join(' ');
  return bounds.includes(undefined) || !isRange(range) ? undefined : range;
}
