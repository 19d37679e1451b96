/** What a file is, going by its name or its first bytes. */

const ARCHIVE = /\.(?:zipx?|jar|7z|tar|t[gx]z|tbz2?|tzst|tar\.(?:gz|xz|zstd?|bz2))$/i;
const UNREAD = /\.(?:rar|cab|cpio|dmg|iso|sitx?|tlz|tar\.(?:lz[4o]?|lzma|br|z)|(?:zip|7z)\.(?:gz|xz|zst|bz2))$/i;
const SPLIT = /\.(?:z01|(?:zip|7z|t[gx]z|tar(?:\.\w+)?)\.(?:0+1?|(?:part-?)?a{2,}))$/i;

/** The next step for an archive of a kind that cannot be read. */
export const REPACK_HINT = 'pack it again as a ZIP, or as a tar with gzip, xz or zstd';

/** The next step for an archive in parts. */
export const JOIN_HINT = 'join its parts into one archive';

/** The name of a folder or archive without its ending. */
export function stemOf(name: string): string {
  return name.replace(ARCHIVE, '');
}

/** Why a file that is named like an archive cannot be read, where its name alone tells. */
export function unreadArchive(name: string): { readonly why: string; readonly hint: string } | undefined {
  if (SPLIT.test(name)) return { why: 'it is one part of several', hint: JOIN_HINT };
  const ending = UNREAD.exec(name)?.[0];
  return ending ? { why: `worldlock does not read ${ending} archives`, hint: REPACK_HINT } : undefined;
}

/** Whether a file that is not named like an archive may be one: a download that got a number or is not whole, or has no ending. */
export function mayBeArchive(name: string): boolean {
  const isSidecar = /\.(?:sha\d*(?:sum)?|md5(?:sum)?|sig|asc|minisig|txt|md|json|torrent|dvc)$/i.test(name);
  return (
    !isSidecar &&
    /\.(?:zip|7z|tar|t[gx]z)\b|\.(?:gz|xz|zst|bz2|lz|lzma|exe|run)$|\d$|^[^.]+$/i.test(name) &&
    !/\.[a-z]+\d$/i.test(name.replace(/\.(?:bz2|lz4)$/i, ''))
  );
}

/** Whether a file starts like a web page. */
export function isWebPage(head: Buffer): boolean {
  return /^\W*<(?:!doctype|!--|html|head|body|meta|script|\?xml)/i.test(head.toString('latin1'));
}
