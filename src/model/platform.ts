/** The platforms that can be locked, in the order in which a lock lists them. */
export const PLATFORMS = ['linux', 'macos', 'windows'] as const;

/** An operating system that packages are built for. */
export type Platform = (typeof PLATFORMS)[number];

/** A value for some of the platforms. */
export type ByPlatform<T> = { readonly [P in Platform]?: T };

/** The platform that a name stands for, in any letter case. */
export function parsePlatform(text: string): Platform | undefined {
  return PLATFORMS.find((platform) => platform === text.trim().toLowerCase());
}

/** The platforms that have a value, with that value, in lock order. */
export function platformEntries<T>(values: ByPlatform<T>): [Platform, T][] {
  return PLATFORMS.flatMap((platform): [Platform, T][] => {
    const value = values[platform];
    return value === undefined ? [] : [[platform, value]];
  });
}
